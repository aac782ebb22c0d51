"""One node's link weight to each neighbouring cluster, summed in a table that is small enough to stay in the cache.

A hub may touch more clusters than the table holds. Then its own cluster and the first LINK_CLUSTERS others in its row
are summed, exactly, and the rest are no candidates. A cluster that holds much of the row is all but sure to be in.
"""

from typing import NamedTuple

import numpy as np

from stream_cluster.runtime.budget import LINK_CLUSTERS
from stream_cluster.runtime.jit import inline, leading_zeros, prefetch
from stream_cluster.store.blocks import Block

FREE = 0xFFFFFFFF
_LEAST_SLOT_BITS = 10
_MOST_SLOT_BITS = LINK_CLUSTERS.bit_length() + 1
LOOK_AHEAD = 64


class Links(NamedTuple):
    clusters: np.ndarray  # by slot
    weights: np.ndarray  # by slot
    slots: np.ndarray  # those in use, in the order in which their clusters came; the node's own is first
    carried: np.ndarray  # from one piece of a long row to the next: slots in use, strength, loop weight, skew


def new_links(nodes: int) -> Links:
    slots = 1 << min(max((8 * nodes).bit_length(), _LEAST_SLOT_BITS), _MOST_SLOT_BITS)
    used = np.zeros(min(nodes, LINK_CLUSTERS) + 2, np.uint32)
    return Links(np.full(slots, FREE, np.uint32), np.zeros(slots, np.int64), used, np.zeros(4, np.int64))


@inline
def slot_mask(links: Links, arcs: int) -> int:
    """Eight slots or more for each arc make collisions rare, so the loop below seldom takes an unforeseen branch."""
    bits = max(67 - leading_zeros(np.uint64(arcs)), _LEAST_SLOT_BITS)
    return min(1 << bits, len(links.clusters)) - 1


@inline
def _find_slot(links: Links, cluster: int, mask: int) -> int:
    slot = (np.uint64(cluster) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & np.uint64(mask)
    # One test for "neither this cluster nor free": which of those two it is cannot be predicted.
    while min(links.clusters[slot] ^ cluster, links.clusters[slot] ^ np.uint32(FREE)) != 0:
        slot = (slot + np.uint64(1)) & np.uint64(mask)
    return slot  # type: ignore[return-value]


@inline
def start_links(links: Links, own: int, mask: int) -> None:
    slot = _find_slot(links, own, mask)
    links.clusters[slot] = own
    links.slots[0] = slot


@inline
def sum_links(links: Links, used: int, mask: int, block: Block, row: int, labels: np.ndarray) -> tuple[int, int, int]:
    """Add a row's arcs. Give the slots now in use, the arcs' total weight, and the part of it that is a loop."""
    node = block.first_row + row
    start, stop = block.offsets[row], block.offsets[row + 1]
    weighted = len(block.weights) > 0
    strength = loop = 0
    for arc in range(start, stop):
        prefetch(labels, block.neighbours[np.uint64(min(arc + LOOK_AHEAD, stop - 1))])
        neighbour = block.neighbours[np.uint64(arc)]
        weight = block.weights[np.uint64(arc)] if weighted else 1
        strength += weight
        loop += weight if neighbour == node else 0
        cluster = labels[neighbour]
        slot = _find_slot(links, cluster, mask)
        new = links.clusters[slot] == FREE
        if used > LINK_CLUSTERS and new:
            continue
        links.clusters[slot] = cluster
        links.weights[slot] += weight
        links.slots[np.uint64(used)] = slot
        used += new
    return used, strength, loop


@inline
def clear_links(links: Links, used: int) -> None:
    for entry in range(used):
        slot = links.slots[np.uint64(entry)]
        links.clusters[slot] = FREE
        links.weights[slot] = 0
