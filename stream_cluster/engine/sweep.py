"""The one kernel that moves nodes: each unsettled node of a block joins the neighbouring cluster that gains most.

Only a node's strongest candidates are scored, after "Scalable Discovery of Best Clusters on Large Graphs" (Macropol
and Singh). Looking at a cluster is a cache miss, so the first cut is made on link weights alone.
"""

from typing import NamedTuple

import numpy as np

from stream_cluster.engine.links import LOOK_AHEAD, Links, clear_links, slot_mask, start_links, sum_links
from stream_cluster.engine.objective import GainCache, Objective, cluster_score
from stream_cluster.engine.table import Partition, Totals, loop_totals, skew_at
from stream_cluster.runtime.bits import scramble
from stream_cluster.runtime.jit import inline, kernel, prefetch
from stream_cluster.store.blocks import Block

_NOISE = 1e-13  # a gain below this share of the scores that it came from is rounding


class Rule(NamedTuple):
    fold: bool  # only a node that is still alone may move
    share: float  # a candidate's link is at least this share of the strongest link's excess over chance
    shortlist: int  # at most this many clusters are looked at
    scored: int  # and this many of those are scored
    patience: float  # the moves of neighbours that a node sits out, for each arc by which its cluster leads
    wakes: bool  # whether a move uses up its neighbours' patience
    seed: int


class Candidates(NamedTuple):
    slots: np.ndarray
    merits: np.ndarray


class Node(NamedTuple):
    inner: int
    volume: int
    skew: int
    size: int


def new_candidates(links: Links) -> Candidates:
    return Candidates(np.zeros_like(links.slots), np.zeros(len(links.slots)))


@kernel
def sweep(
    block: Block,
    folded: Totals,
    partition: Partition,
    rule: Rule,
    objective: Objective,
    cache: GainCache,
    links: Links,
    candidates: Candidates,
) -> tuple[int, int]:
    """`folded` has the totals of the block's nodes, or is empty if they are original. Gives the moves and visits."""
    labels, records = partition.labels, partition.clusters.records
    rows, whole = len(block.offsets) - 1, block.opens and block.closes
    moves = visits = ahead = lead = 0
    for row in range(rows):
        number = np.uint64(block.first_row + row)
        if partition.patience[number]:
            continue
        arcs = block.offsets[row + 1] - block.offsets[row]
        lead = lead - min(arcs, LOOK_AHEAD) if ahead > row else 0
        ahead = max(ahead, row + 1)
        while lead < LOOK_AHEAD and ahead < rows:
            lead += _prefetch_row(block, ahead, partition)
            ahead += 1

        own = labels[number]
        size = np.int64(folded.records[row]["size"]) if len(folded.records) else 1
        if rule.fold and records[own]["size"] != size:
            continue
        mask = slot_mask(links, arcs if whole else len(links.clusters))
        if block.opens:
            start_links(links, own, mask)
            links.carried[0], links.carried[1], links.carried[2], links.carried[3] = 1, 0, 0, 0
        used, strength, loop = sum_links(links, links.carried[0], mask, block, row, labels)
        strength, loop = strength + links.carried[1], loop + links.carried[2]
        skew = skew_at(block.skews, row) + links.carried[3]
        visits += arcs
        if not block.closes:
            links.carried[0], links.carried[1], links.carried[2], links.carried[3] = used, strength, loop, skew
            continue

        links.weights[links.slots[0]] -= loop
        inner, volume = loop_totals(block, strength, loop)
        if len(folded.records):
            inner, volume, skew = (
                folded.records[row]["inner"],
                folded.records[row]["volume"],
                skew_at(folded.skews, row),
            )
        node = Node(inner, volume, skew, size)
        count, heaviest = _choose_candidates(node, links, used, partition.clusters, rule, objective, candidates)
        home = best = links.slots[0]
        if count:
            best = _best_slot(node, links, candidates, count, partition.clusters, rule, objective, cache)
        margin = links.weights[best] - heaviest
        if best != home:
            target = links.clusters[best]
            _shift(partition.clusters, own, node, links.weights[home], -1)
            _shift(partition.clusters, target, node, links.weights[best], 1)
            labels[number] = target
            moves += 1
            margin = 0
            if rule.wakes:
                _wake_neighbours(block, row, target, partition)
        if rule.wakes:
            partition.patience[number] = 1 + int(min(max(rule.patience * margin * arcs / max(strength, 1), 0.0), 254.0))
        clear_links(links, used)
    return moves, visits


@inline
def _prefetch_row(block: Block, row: int, partition: Partition) -> int:
    number = np.uint64(block.first_row + row)
    if partition.patience[number]:
        return 0
    prefetch(partition.clusters.records, partition.labels[number])
    start = block.offsets[row]
    stop = min(block.offsets[row + 1], start + LOOK_AHEAD)
    for arc in range(start, stop):
        prefetch(partition.labels, block.neighbours[np.uint64(arc)])
    return stop - start


@inline
def _choose_candidates(
    node: Node, links: Links, used: int, clusters: Totals, rule: Rule, objective: Objective, candidates: Candidates
) -> tuple[int, int]:
    """Put the slots worth scoring first among the candidates. Give their count, and the heaviest link to a rival."""
    heaviest, heaviest_slot = 0, links.slots[0]
    for entry in range(1, used):
        slot = links.slots[np.uint64(entry)]
        heaviest_slot = slot if links.weights[slot] > heaviest else heaviest_slot
        heaviest = max(heaviest, links.weights[slot])
    chance = node.volume * objective.per_total
    home = links.slots[0]
    floor = rule.share * (
        links.weights[home] - chance * (clusters.records[links.clusters[home]]["volume"] - node.volume)
    )
    if heaviest < floor or used == 1:
        return 0, heaviest
    # Where chance is far below a link's weight whatever the cluster, the heaviest need not be fetched to know it.
    floor = max(floor, rule.share * (heaviest - chance * clusters.records[links.clusters[heaviest_slot]]["volume"]))

    count = 0
    for entry in range(1, used):
        slot = links.slots[np.uint64(entry)]
        candidates.slots[np.uint64(count)] = slot
        count += links.weights[slot] >= floor
    if count > rule.shortlist:
        for entry in range(count):
            candidates.merits[entry] = links.weights[candidates.slots[entry]]
        count = _keep_best(candidates, count, rule.shortlist)
    for entry in range(count):
        prefetch(clusters.records, links.clusters[candidates.slots[entry]])
    if count > rule.scored:
        for entry in range(count):
            slot = candidates.slots[entry]
            candidates.merits[entry] = links.weights[slot] - chance * clusters.records[links.clusters[slot]]["volume"]
        count = _keep_best(candidates, count, rule.scored)
    return count, heaviest


@inline
def _keep_best(candidates: Candidates, count: int, kept: int) -> int:
    """Bring the candidates of most merit to the front, by insertion. Of equals, the earlier stays ahead."""
    slots, merits = candidates
    for entry in range(1, count):
        slot, merit = slots[entry], merits[entry]
        if entry < kept or merit > merits[kept - 1]:
            place = min(entry, kept - 1)
            while place > 0 and merit > merits[place - 1]:
                slots[place], merits[place] = slots[place - 1], merits[place - 1]
                place -= 1
            slots[place], merits[place] = slot, merit
    return kept


@inline
def _best_slot(
    node: Node,
    links: Links,
    candidates: Candidates,
    count: int,
    clusters: Totals,
    rule: Rule,
    objective: Objective,
    cache: GainCache,
) -> int:
    """The node's worth to a cluster is the cluster's score with it less the score without. Its own is tried first."""
    best, best_worth = links.slots[0], 0.0
    for entry in range(-1, count):
        slot = links.slots[0] if entry < 0 else candidates.slots[np.uint64(entry)]
        cluster = links.clusters[slot]
        record, skew = clusters.records[cluster], skew_at(clusters.skews, cluster)
        sign = -1 if entry < 0 else 1
        now = cluster_score(objective, cache, record["inner"], record["volume"], skew, np.int64(record["size"]))
        then = cluster_score(
            objective,
            cache,
            record["inner"] + sign * (node.inner + 2 * links.weights[slot]),
            record["volume"] + sign * node.volume,
            skew + sign * node.skew,
            record["size"] + sign * node.size,
        )
        worth = sign * (then - now) - sign * _NOISE * (abs(now) + abs(then))
        tie = worth == best_worth and best != links.slots[0]
        if entry < 0 or worth > best_worth or (tie and _lot(cluster, rule) < _lot(links.clusters[best], rule)):
            best, best_worth = slot, worth
    return best


@inline
def _lot(cluster: int, rule: Rule) -> int:
    return scramble(np.uint64(cluster) ^ scramble(rule.seed))


@inline
def _shift(clusters: Totals, cluster: int, node: Node, link: int, sign: int) -> None:
    record = clusters.records[cluster]
    record["inner"] += sign * (node.inner + 2 * link)
    record["volume"] += sign * node.volume
    record["size"] += sign * node.size
    if len(clusters.skews):
        clusters.skews[cluster] += sign * node.skew


@inline
def _wake_neighbours(block: Block, row: int, target: int, partition: Partition) -> None:
    for arc in range(block.offsets[row], block.offsets[row + 1]):
        neighbour = block.neighbours[np.uint64(arc)]
        left = partition.patience[neighbour]
        partition.patience[neighbour] = left - ((left > 0) & (partition.labels[neighbour] != target))
