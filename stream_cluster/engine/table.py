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
    unused: np.ndarray  # one number: the clusters from this one on are free for nodes that would rather be alone


NO_LABELS = np.empty(0, np.uint32)
NO_TOTALS = Totals(np.empty(0, TOTALS), np.empty(0, np.int64))


def new_totals(count: int, directed: bool) -> Totals:
    return Totals(np.zeros(count, TOTALS), np.zeros(count if directed else 0, np.int64))


def new_partition(labels: np.ndarray, clusters: Totals, unused: int | None = None) -> Partition:
    first_unused = len(clusters.records) if unused is None else unused
    return Partition(labels, clusters, np.zeros(len(labels), np.uint8), np.array([first_unused]))


def singletons(clusters: Totals) -> Partition:
    return new_partition(np.arange(len(clusters.records), dtype=np.uint32), clusters)


def resize(clusters: Totals, count: int, directed: bool) -> None:
    """In place, so that two tables are never held at once. New clusters are empty."""
    clusters.records.resize(count, refcheck=False)
    clusters.skews.resize(count if directed else 0, refcheck=False)


def drop_empty_clusters(partition: Partition) -> int:
    """Renumber the clusters from 0 in their present order, in place, and give back the memory of the rest."""
    records, skews = partition.clusters
    used = new_rank_set(len(records))
    _pack_clusters(partition.clusters, used)
    count = count_members(used)
    _renumber(partition.labels, used)
    resize(partition.clusters, count, directed=len(skews) > 0)
    return count


@inline
def skew_at(skews: np.ndarray, index: int) -> int:
    return skews[np.uint64(index)] if len(skews) else 0


@inline
def weight_at(block: Block, arc: int) -> int:
    return block.weights[np.uint64(arc)] if len(block.weights) else 1


@inline
def strength_of(block: Block, row: int) -> int:
    start, stop = block.offsets[row], block.offsets[row + 1]
    return block.weights[start:stop].sum() if len(block.weights) else stop - start


@inline
def list_earlier_arcs(block: Block, listed: np.ndarray) -> int:
    """Each edge once: the arcs to the row itself or one before it, with the row above 32 bits and the arc below."""
    count, ascending = 0, len(block.skews) == 0  # a directed row is two ascending lists
    for row in range(len(block.offsets) - 1):
        node = block.first_row + row
        for arc in range(block.offsets[row], block.offsets[row + 1]):
            earlier = block.neighbours[np.uint64(arc)] <= node
            if ascending and not earlier:
                break
            listed[np.uint64(count)] = node << 32 | arc
            count += earlier
    return count


@inline
def loop_totals(block: Block, strength: int, loop: int) -> tuple[int, int]:
    """An original node's inner weight and volume. Its row holds a loop once if undirected, and twice if directed."""
    missing = 0 if len(block.skews) else loop
    return loop + missing, strength + missing


@kernel
def add_rows(block: Block, labels: np.ndarray, clusters: Totals) -> None:
    """Add a block of the original graph to the totals of its nodes' clusters. Without labels, each node is alone."""
    for row in range(len(block.offsets) - 1):
        node = block.first_row + row
        own = np.int64(labels[node]) if len(labels) else node
        strength = loop = inside = 0
        for arc in range(block.offsets[row], block.offsets[row + 1]):
            neighbour, weight = block.neighbours[np.uint64(arc)], weight_at(block, arc)
            strength += weight
            loop += weight * (neighbour == node)
            if len(labels):
                inside += weight * ((labels[neighbour] == own) & (neighbour != node))
        inner, volume = loop_totals(block, strength, loop)
        clusters.records[own]["inner"] += inner + inside
        clusters.records[own]["volume"] += volume
        clusters.records[own]["size"] += block.opens
        if len(clusters.skews):
            clusters.skews[own] += block.skews[row]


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
