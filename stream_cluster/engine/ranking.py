"""Turns labels by row into the labels that users get: by ascending id, with clusters from 0, largest first."""

from collections.abc import Iterable

import numpy as np

from stream_cluster.runtime.jit import kernel


def labels_by_id(labels: np.ndarray, clusters: int, rows: Iterable[np.ndarray]) -> np.ndarray:
    """Clusters of one size go in the order of their least ids. It takes 8 bytes a node and 12 a cluster."""
    ordered = np.empty_like(labels)
    keys = np.zeros(clusters, np.uint64)
    done = 0
    for batch in rows:
        ordered[done : done + len(batch)] = labels.take(batch)
        done += len(batch)
    _make_keys(ordered, keys)
    keys.sort()
    _renumber(ordered, keys, np.empty(clusters, np.uint32))
    return ordered.view(np.int32) if clusters <= 2**31 else ordered


@kernel
def _make_keys(labels: np.ndarray, keys: np.ndarray) -> None:
    """A key's high half counts down from 2^32 with each member, and its low half is the first member."""
    for node in range(len(labels)):
        key = keys[labels[node]]
        keys[labels[node]] = (key if key else np.uint64(node)) - np.uint64(1 << 32)


@kernel
def _renumber(labels: np.ndarray, keys: np.ndarray, numbers: np.ndarray) -> None:
    for number in range(len(keys)):
        numbers[labels[np.uint32(keys[number])]] = number
    for node in range(len(labels)):
        labels[node] = numbers[labels[node]]
