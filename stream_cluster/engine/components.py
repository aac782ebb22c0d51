"""The last pass: splits clusters that are not connected, and scores the parts from the arcs themselves.

It takes 24 bytes a node, or 32 when directed: the label, a union-find parent, and a share of the part's totals.
"""

from typing import NamedTuple

import numpy as np

from stream_cluster.engine.levels import Level
from stream_cluster.engine.objective import Objective, expected_weight, signed_likelihood
from stream_cluster.engine.table import loop_totals, skew_at, weight_at
from stream_cluster.runtime.budget import BLOCK_ARCS
from stream_cluster.runtime.jit import inline, kernel, prefetch
from stream_cluster.runtime.progress import Advance
from stream_cluster.store.blocks import Block

_AHEAD = 48


class Parts(NamedTuple):
    parents: np.ndarray  # never after the node itself
    inners: np.ndarray
    volumes: np.ndarray
    skews: np.ndarray


class Scores(NamedTuple):
    clusters: int
    lrm: float | None  # None when there is no edge
    modularity: float | None


def split_and_score(level: Level, labels: np.ndarray, directed: bool, objective: Objective, advance: Advance) -> Scores:
    """Rewrites the labels, from 0 in the order of each part's first row."""
    nodes = level.nodes
    sums = (np.zeros(length, np.int64) for length in (nodes, nodes, nodes * directed))
    parts = Parts(np.arange(nodes, dtype=np.uint32), *sums)
    listed = np.empty(min(level.arcs, BLOCK_ARCS) + 1, np.uint64)
    for block, _ in level.blocks(advance):
        _join_parts(block, labels, parts, listed)
    count, likelihood, excess = _total_parts(parts, labels, objective)
    if not level.arcs:
        return Scores(count, None, None)
    return Scores(count, likelihood * objective.per_total, excess * objective.per_total)


@inline
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _join_parts(block: Block, labels: np.ndarray, parts: Parts, listed: np.ndarray) -> None:
    # Three short loops without unforeseeable branches, so that each can prefetch for itself.
    count = 0
    for row in range(len(block.offsets) - 1):
        node = block.first_row + row
        strength = loop = 0
        for arc in range(block.offsets[row], block.offsets[row + 1]):
            neighbour = block.neighbours[np.uint64(arc)]
            strength += weight_at(block, arc)
            loop += weight_at(block, arc) if neighbour == node else 0
            listed[np.uint64(count)] = node << 32 | arc
            count += neighbour < node
        inner, volume = loop_totals(block, strength, loop)
        parts.inners[node] += inner
        parts.volumes[node] += volume
        if len(parts.skews):
            parts.skews[node] += block.skews[row]

    inside = 0
    for entry in range(count):
        prefetch(labels, block.neighbours[np.uint32(listed[np.uint64(min(entry + _AHEAD, count - 1))])])
        item = listed[entry]
        listed[np.uint64(inside)] = item
        inside += labels[item >> np.uint64(32)] == labels[block.neighbours[np.uint32(item)]]

    for entry in range(inside):
        prefetch(parts.parents, block.neighbours[np.uint32(listed[np.uint64(min(entry + _AHEAD, inside - 1))])])
        later, position = np.uint32(listed[entry] >> np.uint64(32)), np.uint32(listed[entry])
        parts.inners[later] += 2 * weight_at(block, position)
        earlier = block.neighbours[position]
        if parts.parents[earlier] != parts.parents[later]:
            first, second = _root(parts.parents, earlier), _root(parts.parents, later)
            root = min(first, second)
            parts.parents[first] = parts.parents[second] = parts.parents[earlier] = parts.parents[later] = root


@kernel
def _total_parts(parts: Parts, labels: np.ndarray, objective: Objective) -> tuple[int, float, float]:
    """A part's number is never above its first row, so the totals are gathered in place."""
    count = 0
    for node in range(len(labels)):
        if parts.parents[node] == node:
            labels[node] = count
            count += 1
        else:
            labels[node] = labels[parts.parents[node]]
        for sums in (parts.inners, parts.volumes, parts.skews):
            if len(sums):
                share, sums[node] = sums[node], 0
                sums[labels[node]] += share
    likelihood = excess = 0.0
    for part in range(count):
        expected = expected_weight(objective, parts.volumes[part], skew_at(parts.skews, part))
        likelihood += signed_likelihood(float(parts.inners[part]), expected)
        excess += parts.inners[part] - expected
    return count, likelihood, excess
