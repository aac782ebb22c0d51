"""`python -m bench.peer NAME STORE LABELS.npy`: one peer's run on one thread. Loading the graph is not timed."""

import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import zarr

Loaded = Callable[[], Callable[[], object]]  # runs the peer, and gives a function that fetches its labels


def read_edges(store: Path) -> tuple[int, np.ndarray, np.ndarray]:
    """An undirected store's edges, once each. Nodes are numbered by ascending id, as the input has them."""
    group = zarr.open_group(store, mode="r")
    ranks = group["node_ids"][:].argsort().argsort().astype(np.int32)
    sources, targets = ranks.repeat(np.diff(group["indptr"][:])), ranks[group["indices"][:]]
    once = sources < targets
    keys = sources[once].astype(np.int64) << 32 | targets[once]
    keys.sort()
    return len(ranks), keys >> 32, keys & 0xFFFFFFFF


def plm(nodes: int, sources: np.ndarray, targets: np.ndarray) -> Loaded:
    import networkit

    networkit.setNumberOfThreads(1)
    networkit.setSeed(0, False)
    graph = networkit.Graph(nodes)
    graph.addEdges((sources.view(np.uint64), targets.view(np.uint64)))
    return lambda: networkit.community.PLM(graph).run().getPartition().getVector


def leiden(nodes: int, sources: np.ndarray, targets: np.ndarray) -> Loaded:
    import random

    import igraph

    random.seed(0)
    graph = igraph.Graph(nodes, np.stack([sources, targets], axis=1))
    return lambda: graph.community_leiden("modularity").membership.copy


def infomap(nodes: int, sources: np.ndarray, targets: np.ndarray) -> Loaded:
    from infomap import Infomap

    search = Infomap("--two-level --silent --seed 1")
    search.add_links(np.stack([sources, targets], axis=1))

    def labels(modules: dict[int, int]) -> np.ndarray:
        found = nodes + np.arange(nodes)
        found[list(modules)] = list(modules.values())
        return found

    def run() -> Callable[[], np.ndarray]:
        result = search.run()
        return lambda: labels(result.modules())

    return run


PEERS = {"NetworKit PLM": plm, "igraph Leiden": leiden, "Infomap": infomap}

if __name__ == "__main__":
    name, store, output = sys.argv[1:]
    run = PEERS[name](*read_edges(Path(store)))
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again from the loaded graph
    started = time.perf_counter()
    fetch = run()
    seconds = time.perf_counter() - started
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    np.save(output, np.array(fetch()))
    print(json.dumps({"seconds": seconds, "peak_memory_bytes": peak}))
