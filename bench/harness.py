"""What the benchmarks share: running a tool in a process of its own, the graphs, and Markdown tables."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parent.parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

PLANTED = {  # nodes, edges, mixing
    "planted-8M": ("400k", "8M", 0.3),
    "planted-10M": ("1M", "10M", 0.5),
    "planted-20M": ("1M", "20M", 0.3),
    "planted-70M": ("4M", "70M", 0.3),
    "planted-80M": ("4M", "80M", 0.3),
}
FILES = {  # under STREAM_CLUSTER_DATA: the graph, and its truth
    "cnr-2000": ("bv-cnr-2000/cnr-2000.graph", None),
    "com-dblp": ("com-dblp/dblp.csv.gz", None),
    "actor": ("actor-barabasi/actor.dat.gz", None),
    "email-Eu-core": ("email-Eu-core/email-Eu-core.txt", "email-Eu-core/email-Eu-core-department-labels.txt"),
    **{f"lfr-{mu}": (f"lfr/mu{mu}.tsv.gz", f"lfr/mu{mu}.truth.tsv.gz") for mu in ("0.5", "0.6", "0.7")},
}


@contextmanager
def work_folder() -> Iterator[Path]:
    """On the checkout's disk, since the system's temporary folder may be RAM."""
    (ROOT / "bench/work").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "bench/work") as folder:
        yield Path(folder)


def run_module(module: str, *arguments: object, timeout: float | None = None) -> dict[str, Any]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, cwd=ROOT, env=os.environ | ONE_THREAD, timeout=timeout)
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


def ours(*arguments: object) -> dict[str, Any]:
    """A command's JSON summary."""
    return run_module("stream_cluster", *arguments, "--json", "--quiet")


def median_run(runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    ordered = sorted(runs, key=lambda run: run["seconds"])
    return ordered[len(ordered) // 2]


def data_file(name: str) -> Path | None:
    path = Path(os.environ.get("STREAM_CLUSTER_DATA", "")).absolute() / name
    return path if path.exists() else None


def prepare(name: str, folder: Path) -> tuple[Path, Path | None] | None:
    """A named graph's store and truth file, or None if it is a file that is not there."""
    store = folder / f"{name}.zarr"
    if name in PLANTED:
        truth = folder / f"{name}.truth.tsv"
        nodes, edges, mixing = PLANTED[name]
        if not store.exists():
            shape = "--nodes", nodes, "--edges", edges, "--mixing", mixing
            ours("generate", "planted", *shape, "-o", store, "--truth", truth)
        return store, truth
    graph, labels = FILES[name]
    path = data_file(graph)
    if path is None:
        print(f"skipping {name}: no {graph} under STREAM_CLUSTER_DATA", file=sys.stderr)
        return None
    if not store.exists():
        import stream_cluster as sc

        sc.convert(_co_stars(path) if name == "actor" else path, store)
    return store, data_file(labels) if labels else None


def _co_stars(casts: Path) -> np.ndarray:
    with gzip.open(casts, "rt") as lines:
        films = [np.array(line.split(), np.int64) for line in lines]
    return np.concatenate([cast[np.stack(np.triu_indices(len(cast), 1), axis=1)] for cast in films])


def megabytes(run: dict[str, Any]) -> str:
    return f"{run['peak_memory_bytes'] / 2**20:,.0f} MiB"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
