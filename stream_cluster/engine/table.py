"""The folded-node table: each node's cluster, and each cluster's totals. 25 bytes a node, or 33 when directed."""

from typing import NamedTuple

import numpy as np

from stream_cluster.runtime.bits import add_member, count_members, new_rank_set, rank_of
from stream_cluster.runtime.jit import inline, kernel
from stream_cluster.store.blocks import Block

# Side by side, so that looking at a cluster costs one cache miss. `inner` counts each edge at both its ends.
TOTALS = np.dtype([("inner", np.int64), ("volume", np.int64), ("size", np.uint32)])


class Totals(NamedTuple):
    """Of clusters, or of a level's nodes, which are the clusters of the level below."""

    records: np.ndarray  # of TOTALS
    skews: np.ndarray  # out-weight less in-weight; empty when undirected


class Partition(NamedTuple):
    labels: np.ndarray  # uint32
    clusters: Totals
    patience: np.ndarray  # uint8: how many more neighbours may move before the node is looked at again


NO_TOTALS = Totals(np.empty(0, TOTALS), np.empty(0, np.int64))


def new_totals(count: int, directed: bool) -> Totals:
    return Totals(np.zeros(count, TOTALS), np.zeros(count if directed else 0, np.int64))


def singletons(clusters: Totals) -> Partition:
    nodes = len(clusters.records)
    return Partition(np.arange(nodes, dtype=np.uint32), clusters, np.zeros(nodes, np.uint8))


def drop_empty_clusters(partition: Partition) -> int:
    """Renumber the clusters from 0 in their present order, in place, and give back the memory of the rest."""
    records, skews = partition.clusters
    used = new_rank_set(len(records))
    _pack_clusters(partition.clusters, used)
    count = count_members(used)
    _renumber(partition.labels, used)
    records.resize(count, refcheck=False)
    skews.resize(min(count, len(skews)), refcheck=False)
    return count


@inline
def skew_at(skews: np.ndarray, index: int) -> int:
    return skews[np.uint64(index)] if len(skews) else 0


@inline
def weight_at(block: Block, arc: int) -> int:
    return block.weights[np.uint64(arc)] if len(block.weights) else 1


@inline
def loop_totals(block: Block, strength: int, loop: int) -> tuple[int, int]:
    """An original node's inner weight and volume. Its row holds a loop once if undirected, and twice if directed."""
    missing = 0 if len(block.skews) else loop
    return loop + missing, strength + missing


@kernel
def add_rows(block: Block, nodes: Totals) -> None:
    """Add a block of the original graph to the totals of its nodes."""
    for row in range(len(block.offsets) - 1):
        node = block.first_row + row
        strength = loop = 0
        for arc in range(block.offsets[row], block.offsets[row + 1]):
            strength += weight_at(block, arc)
            loop += weight_at(block, arc) * (block.neighbours[np.uint64(arc)] == node)
        inner, volume = loop_totals(block, strength, loop)
        nodes.records[node]["inner"] += inner
        nodes.records[node]["volume"] += volume
        if len(nodes.skews):
            nodes.skews[node] += block.skews[row]


@kernel
def _pack_clusters(clusters: Totals, used: np.ndarray) -> None:
    count = 0
    for cluster in range(len(clusters.records)):
        if clusters.records[cluster]["size"]:
            add_member(used, cluster)
            clusters.records[count] = clusters.records[cluster]
            if len(clusters.skews):
                clusters.skews[count] = clusters.skews[cluster]
            count += 1


@kernel
def _renumber(labels: np.ndarray, used: np.ndarray) -> None:
    for node in range(len(labels)):
        labels[node] = rank_of(used, labels[node])
