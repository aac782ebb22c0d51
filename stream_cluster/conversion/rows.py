"""Puts the nodes in row order: by degree bucket, and by id inside a bucket. It takes 4 bytes a node."""

import numpy as np

from stream_cluster.runtime.jit import kernel, leading_zeros, prefetch

_BUCKETS = 33
_MOST_DEGREE = 0xFFFFFFFF
_AHEAD = 24


def order_rows(degrees: np.ndarray) -> tuple[int, list[int]]:
    """Replace each node's degree by its row. Gives the largest degree, and each bucket's first row."""
    largest = int(degrees.max())
    next_rows = np.zeros(_BUCKETS + 1, np.int64)
    _count_buckets(degrees, next_rows[1:])
    next_rows = next_rows.cumsum()
    buckets = next_rows[: largest.bit_length() + 1].tolist()
    _deal_rows(degrees, next_rows)
    return largest, buckets


@kernel
def count_degrees(edges: np.ndarray, bits: np.uint64, directed: bool, degrees: np.ndarray) -> int:
    """Add these edges to their ends' degrees. Gives the count of loops."""
    mask, loops = (np.uint64(1) << bits) - np.uint64(1), 0
    for edge in range(len(edges)):
        prefetch(degrees, edges[np.uint64(min(edge + _AHEAD, len(edges) - 1))] & mask)
        source, target = edges[edge] >> bits, edges[edge] & mask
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
