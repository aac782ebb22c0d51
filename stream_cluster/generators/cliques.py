"""Cliques that are barely joined: the tests of the resolution limit in the HACD paper, section 5.5."""

from collections.abc import Iterator

import numpy as np

from stream_cluster.formats.reader import BATCH_ROWS
from stream_cluster.generators.model import Edges, Model, require


class Cliques(Model):
    """One edge joins each clique to the next, in a ring. With a root, the last node, another joins each to that."""

    def __init__(self, cliques: int, size: int, root: bool) -> None:
        require(cliques >= 2 and size >= 2, "--cliques and --clique-size must each be 2 or more")
        self._cliques, self._size, self._root = cliques, size, root
        edges = cliques * (size * (size - 1) // 2 + 1 + root)
        super().__init__("pairwise" if root else "ring", cliques * size + root, edges, 0)

    def edges(self) -> Iterator[Edges]:
        size, members = self._size, self._cliques * self._size
        for start in range(0, members * size, BATCH_ROWS):
            sources, places = np.divmod(np.arange(start, min(start + BATCH_ROWS, members * size)), size)
            targets = sources - sources % size + places
            yield sources[sources < targets], targets[sources < targets]
        for start in range(0, self._cliques, BATCH_ROWS):
            last = np.arange(start + 1, min(start + BATCH_ROWS, self._cliques) + 1) * size - 1
            yield last, (last + 1) % members
            if self._root:
                yield last - size // 2, np.full(len(last), members)

    def communities(self) -> Iterator[np.ndarray]:
        return (nodes // self._size for nodes in self.node_ranges())
