"""`python -m bench.bare_pass STORE`: the limit. It only decodes the store and fetches every neighbour's label."""

import json
import sys
import time
from pathlib import Path

import numba
import numpy as np

from stream_cluster.engine.levels import StoreLevel
from stream_cluster.runtime.jit import prefetch
from stream_cluster.store.graph import Store


@numba.njit("int64(uint32[::1], uint32[::1])")
def _fetch(neighbours: np.ndarray, labels: np.ndarray) -> int:
    total = 0
    for arc in range(len(neighbours)):
        prefetch(labels, neighbours[np.uint64(min(arc + 64, len(neighbours) - 1))])
        total += labels[neighbours[arc]]
    return total


if __name__ == "__main__":
    level = StoreLevel(Store(Path(sys.argv[1])))
    labels = np.arange(level.nodes, dtype=np.uint32)
    started = time.perf_counter()
    total = sum(_fetch(block.neighbours, labels) for block, _ in level.blocks(lambda _arcs: None))
    print(json.dumps({"seconds": time.perf_counter() - started, "total": total}))
