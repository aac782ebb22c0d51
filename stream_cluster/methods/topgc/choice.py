"""The clusters chosen so far, and whether another shares too much with one of them."""

from typing import NamedTuple

import numpy as np

from stream_cluster.runtime.jit import inline, kernel


class Memberships(NamedTuple):
    """For each node, a linked list of the chosen clusters that have it. Entries count from 1."""

    latest: np.ndarray  # by node
    previous: np.ndarray  # by entry
    clusters: np.ndarray  # by entry
    sizes: np.ndarray  # by cluster
    shared: np.ndarray  # by cluster; zeros between calls


class Choice:
    def __init__(self, nodes: int, most_clusters: int, max_size: int, overlap: float) -> None:
        self.members: list[np.ndarray] = []
        self.scores: list[float] = []
        self.taken = np.zeros(nodes, np.uint8)
        self._overlap, self._entries = overlap, 1
        lengths = nodes, *[most_clusters * max_size + 1] * 2, *[most_clusters] * 2
        self._index = Memberships(*(np.zeros(length, np.int64) for length in lengths))

    def admits(self, members: np.ndarray) -> bool:
        return bool(_admits(self._index, members, self._overlap))

    def add(self, score: float, members: np.ndarray) -> None:
        index, entries = self._index, np.arange(self._entries, self._entries + len(members))
        index.previous[entries], index.clusters[entries] = index.latest[members], len(self.members)
        index.latest[members], index.sizes[len(self.members)] = entries, len(members)
        self.taken[members] = 1
        self._entries += len(members)
        self.members.append(members)
        self.scores.append(score)


@inline
def most_shared(overlap: float, size: int) -> int:
    return int(overlap * size + 1e-9)  # 0.29 * 100 is a little under 29


@kernel
def _admits(index: Memberships, members: np.ndarray, overlap: float) -> bool:
    admitted = True
    for step in (1, -1):
        for node in members:
            entry = index.latest[node]
            while entry:
                cluster = index.clusters[entry]
                index.shared[cluster] += step
                size = index.sizes[cluster]
                # Even with an overlap of 1, no cluster comes twice.
                most = min(most_shared(overlap, min(size, len(members))), max(size, len(members)) - 1)
                admitted &= index.shared[cluster] <= most
                entry = index.previous[entry]
    return admitted
