"""stream-cluster beside NetworKit's PLM, igraph's Leiden and Infomap, in turn, one thread each, on the same graphs.

Our time includes reading the store; theirs leaves out loading. Every result is scored by `stream-cluster score`.
"""

import argparse
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import zarr

from bench.harness import FILES, PLANTED, median_run, megabytes, ours, prepare, print_table, run_module, work_folder
from bench.peer import PEERS

GRAPHS = ["lfr-0.5", "lfr-0.7", "com-dblp", "cnr-2000", "actor", "planted-10M", "planted-70M"]
MEMORY = "512M"
_REPEAT_BELOW_SECONDS = 15


def repeated(run: Callable[[], dict]) -> dict:
    """The median of three, unless a run is long."""
    first = run()
    return first if first["seconds"] > _REPEAT_BELOW_SECONDS else median_run([first, run(), run()])


def quality(store: Path, clusters: Path, truth: Path | None) -> list[str]:
    scores = ours("score", store, clusters, *(("--truth", truth) if truth else ()))
    return [f"{scores['lrm']:.3f}", f"{scores['modularity']:.4f}", f"{scores['ari']:.3f}" if truth else ""]


def compare(name: str, store: Path, truth: Path | None, given: argparse.Namespace) -> Iterator[list[str]]:
    clusters, labels = store.with_suffix(".tsv"), store.with_suffix(".npy")
    own = repeated(lambda: ours("cluster", store, "-o", clusters, "--force", "--memory", MEMORY))
    bare = repeated(lambda: run_module("bench.bare_pass", store))
    limit = f"{own['seconds'] / bare['seconds']:.0f} bare passes"
    yield [
        name,
        "**stream-cluster**",
        f"{own['seconds']:.2f} s",
        limit,
        megabytes(own),
        *quality(store, clusters, truth),
    ]
    if own["edges"] <= given.most_edges:
        flags = "--force", "--memory", MEMORY, "--objective", "modularity"
        run = repeated(lambda: ours("cluster", store, "-o", clusters, *flags))
        yield [
            "",
            "with `--objective modularity`",
            f"{run['seconds']:.2f} s",
            "",
            megabytes(run),
            *quality(store, clusters, truth),
        ]
    ids = np.sort(zarr.open_array(store / "node_ids", mode="r")[:])
    for peer in given.peers:
        if peer != "NetworKit PLM" and own["edges"] > given.most_edges:
            continue
        try:
            run = repeated(lambda peer=peer: run_module("bench.peer", peer, store, labels, timeout=given.timeout))
        except subprocess.TimeoutExpired:
            yield ["", peer, f"stopped at {given.timeout:.0f} s", "", "", "", "", ""]
            continue
        np.savetxt(clusters, np.stack([ids, np.load(labels)], axis=1), "%d", "\t")
        ratio = f"{run['seconds'] / own['seconds']:.1f} times ours"
        yield ["", peer, f"{run['seconds']:.2f} s", ratio, megabytes(run), *quality(store, clusters, truth)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", nargs="+", choices=[*FILES, *PLANTED], default=GRAPHS)
    parser.add_argument("--peers", nargs="+", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--most-edges", type=int, default=20_000_000, help="on larger graphs only PLM is run")
    parser.add_argument("--timeout", type=float, default=1800, help="seconds for one run of a peer")
    given = parser.parse_args()
    with work_folder() as folder:
        ours("demo")  # compiles the kernels
        graphs = ((name, prepare(name, folder)) for name in given.graphs)
        rows = (row for name, files in graphs if files for row in compare(name, *files, given))
        print_table(("graph", "tool", "time", "that is", "peak memory", "lrm", "modularity", "ARI"), rows)


if __name__ == "__main__":
    main()
