"""Puts the nodes in row order: by degree bucket, and by id inside a bucket. It takes 4 bytes a node."""

import numpy as np

from stream_cluster.runtime.jit import kernel, leading_zeros
from stream_cluster.runtime.pairs import PairCode

_BUCKETS = 33
_MOST_DEGREE = 0xFFFFFFFF


class RowOrder:
    def __init__(self, nodes: int) -> None:
        self._code = PairCode(nodes)
        self.rows = np.zeros(nodes, np.uint32)  # each node's degree, until `finish` makes it its row
        self.loops = 0

    def count(self, edges: np.ndarray, directed: bool) -> None:
        self.loops += _count_ends(self._code.first(edges), self._code.second(edges), directed, self.rows)

    def finish(self) -> None:
        self.largest_degree = int(self.rows.max())
        next_rows = np.zeros(_BUCKETS + 1, np.int64)
        _count_buckets(self.rows, next_rows[1:])
        next_rows = next_rows.cumsum()
        self.buckets: list[int] = next_rows[: self.largest_degree.bit_length() + 1].tolist()
        _deal_rows(self.rows, next_rows)


@kernel
def _count_ends(sources: np.ndarray, targets: np.ndarray, directed: bool, degrees: np.ndarray) -> int:
    loops = 0
    for edge in range(len(sources)):
        source, target = sources[edge], targets[edge]
        loops += source == target
        degrees[source] = min(degrees[source] + 1, _MOST_DEGREE)
        if directed or source != target:
            degrees[target] = min(degrees[target] + 1, _MOST_DEGREE)
    return loops


@kernel
def _count_buckets(degrees: np.ndarray, counts: np.ndarray) -> None:
    for degree in degrees:
        counts[64 - leading_zeros(np.uint64(degree))] += 1


@kernel
def _deal_rows(degrees: np.ndarray, next_rows: np.ndarray) -> None:
    for node in range(len(degrees)):
        bucket = 64 - leading_zeros(np.uint64(degrees[node]))
        degrees[node] = next_rows[bucket]
        next_rows[bucket] += 1
