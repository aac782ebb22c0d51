"""The partial duplication model (Chung, Lu, Dewey and Galas, 2003), at 12 bytes a node.

Each new node picks a random parent, links to it, and copies each of the parent's edges with some probability. Done in
that order it would need all the edges in memory. But an edge is either a parent link or a copy of exactly one earlier
edge, so the edges form trees, which are walked here depth first knowing only each node's children.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_cluster.formats.reader import BATCH_ROWS
from stream_cluster.generators.model import Edges, Model, below, new_stream, require, uniform
from stream_cluster.runtime.jit import kernel

_STACK = 1 << 16  # a walk holds the children along two paths of a random tree: some (ln n)^2


class Family(NamedTuple):
    """Node 0 is nobody's child, so 0 means none."""

    parents: np.ndarray
    youngest_child: np.ndarray
    older_sibling: np.ndarray


class Duplication(Model):
    def __init__(self, nodes: int, probability: float, seed: int) -> None:
        require(0 <= probability <= 1, "--probability must be from 0 to 1")
        super().__init__("duplication", nodes, None, 12 * nodes)
        self._probability, self._seed = probability, seed

    def edges(self) -> Iterator[Edges]:
        stream = new_stream(self._seed, 0)
        family = Family(*(np.zeros(self.nodes, np.uint32) for _ in Family._fields))
        _grow_family(family, stream)
        stack, edges = np.empty((_STACK, 2), np.int64), np.empty((2, BATCH_ROWS), np.int64)
        child, depth = 1, 0
        while child < self.nodes or depth:
            count, child, depth = _walk(family, self._probability, stream, child, stack, depth, edges)
            yield edges[0, :count], edges[1, :count]


@kernel
def _grow_family(family: Family, stream: np.ndarray) -> None:
    for node in range(1, len(family.parents)):
        parent = family.parents[node] = below(stream, node)
        family.older_sibling[node] = family.youngest_child[parent]
        family.youngest_child[parent] = node


@kernel
def _walk(
    family: Family, probability: float, stream: np.ndarray, child: int, stack: np.ndarray, depth: int, edges: np.ndarray
) -> tuple[int, int, int]:
    count = 0
    while count < edges.shape[1] and (depth or child < len(family.parents)):
        if depth:
            depth -= 1
            older, younger = stack[depth, 0], stack[depth, 1]
        else:
            older, younger = np.int64(family.parents[child]), child
            child += 1
        edges[0, count], edges[1, count] = older, younger
        count += 1
        for end, other in ((older, younger), (younger, older)):
            copier = family.youngest_child[end]
            while copier > younger:  # only children born after the edge can copy it
                if uniform(stream) < probability:
                    stack[depth, 0], stack[depth, 1] = other, copier
                    depth += 1
                copier = family.older_sibling[copier]
    return count, child, depth
