"""Polishing: add, drop and swap a candidate's nodes while its score rises.

Every node that has touched the candidate has a slot, which holds its pull: the weight of its links to the members.
So the best node to add is the largest number in one short array, and a move costs the degree of the node that moves.
"""

from typing import NamedTuple

import numpy as np

from stream_cluster.methods.topgc.groups import Cluster, score_of
from stream_cluster.methods.topgc.links import Links, first_above
from stream_cluster.runtime.jit import inline, kernel

_FREE, _TAKEN, _MEMBER = 0, 1, 2  # a slot's kind; a member's is added to the other
_SIZE, _SLOTS, _WEIGHT, _BORROWED = range(4)
_SLOTS_PER_CALL = 1 << 23


class Bench(NamedTuple):
    """The candidate that is being worked on."""

    slot_of: np.ndarray  # by node; 0 for none
    nodes: np.ndarray  # by slot
    pulls: np.ndarray  # by slot
    kinds: np.ndarray  # by slot
    members: np.ndarray  # nodes; those that `_shed` dropped follow them
    counts: np.ndarray  # _SIZE, _SLOTS in use, _WEIGHT of the members' links, members _BORROWED from other clusters


class Polisher:
    def __init__(self, graph: Links, taken: np.ndarray, min_size: int, max_size: int) -> None:
        """`taken` is 1 for each node that some chosen cluster has. Its owner may change it between calls."""
        nodes = len(taken)
        self._graph, self._taken, self._min_size, self._max_size = graph, taken, min_size, max_size
        by_slot = (np.zeros(nodes + 1, dtype) for dtype in (np.uint32, np.int64, np.uint8))
        self._bench = Bench(
            np.zeros(nodes, np.uint32), *by_slot, np.zeros(max_size + 1, np.uint32), np.zeros(4, np.int64)
        )

    def polish(self, seed: np.ndarray, quota: int) -> Cluster | None:
        """A connected cluster with at most `quota` taken nodes, if `seed` grows into one."""
        bench, graph, taken = self._bench, self._graph, self._taken
        _start(graph, taken, seed, quota, bench)
        self._climb(quota, True)
        if _keep_one_piece(graph, taken, bench):
            self._climb(quota, False)
        size, _, weight, _ = bench.counts.tolist()
        return Cluster(float(score_of(weight, size)), np.sort(bench.members[:size])) if size >= self._min_size else None

    def _climb(self, quota: int, may_drop: bool) -> None:
        while _climb(self._graph, self._taken, self._min_size, self._max_size, quota, may_drop, self._bench):
            pass


@kernel
def _move(graph: Links, taken: np.ndarray, node: int, sign: int, bench: Bench) -> None:
    """Add a node, with a sign of 1, or drop it, with -1."""
    slot_of, nodes, pulls, kinds, members, counts = bench
    start, stop = graph.offsets[node], graph.offsets[node + 1]
    slots = counts[_SLOTS]
    for link in range(start, stop + 1):  # the node itself comes last
        other = np.uint64(graph.neighbours[np.uint64(link)] if link < stop else node)
        if slot_of[other] == 0:
            slots += 1
            slot_of[other], nodes[slots], pulls[slots], kinds[slots] = slots, other, 0, taken[other]
        if link < stop:
            pulls[slot_of[other]] += sign * np.int64(graph.weights[np.uint64(link)])
    size = counts[_SIZE]
    if sign > 0:
        members[size] = node
    else:
        place = 0
        while members[place] != node:
            place += 1
        members[place], members[size - 1] = members[size - 1], node
    kinds[slot_of[node]] ^= _MEMBER
    counts[_SIZE], counts[_SLOTS] = size + sign, slots
    counts[_WEIGHT] += sign * pulls[slot_of[node]]
    counts[_BORROWED] += sign * np.int64(taken[node])


@inline
def _weakest(bench: Bench, only_taken: bool) -> int:
    weakest, least = -1, 1 << 62
    for node in bench.members[: bench.counts[_SIZE]]:
        slot = bench.slot_of[node]
        if bench.pulls[slot] < least and (bench.kinds[slot] & _TAKEN or not only_taken):
            weakest, least = np.int64(node), bench.pulls[slot]
    return weakest


@inline
def _strongest_outsider(bench: Bench, may_borrow: bool) -> tuple[int, int]:
    """The node and its pull, which is 0 if there is none."""
    pulls, kinds = bench.pulls[: bench.counts[_SLOTS] + 1], bench.kinds
    worst_kind, most, slot = _TAKEN if may_borrow else _FREE, 0, 0
    for other in range(len(pulls)):
        most = max(most, pulls[other] * (kinds[other] <= worst_kind))
    while pulls[slot] != most or kinds[slot] > worst_kind:
        slot += 1
    return np.int64(bench.nodes[slot]), most


@kernel
def _start(graph: Links, taken: np.ndarray, seed: np.ndarray, quota: int, bench: Bench) -> None:
    for slot in range(1, bench.counts[_SLOTS] + 1):
        bench.slot_of[bench.nodes[slot]] = 0
    for count in range(len(bench.counts)):
        bench.counts[count] = 0
    for node in seed:
        _move(graph, taken, np.int64(node), np.int64(1), bench)
    while bench.counts[_BORROWED] > quota:
        _move(graph, taken, _weakest(bench, True), np.int64(-1), bench)


@kernel
def _climb(graph: Links, taken: np.ndarray, least: int, most: int, quota: int, may_drop: bool, bench: Bench) -> bool:
    """Gives True if it stopped early, to let a signal in."""
    counts, add, drop = bench.counts, np.int64(1), np.int64(-1)
    work = 0
    while work < _SLOTS_PER_CALL:
        size, weight = counts[_SIZE], counts[_WEIGHT]
        if size == 0:
            return False
        work += counts[_SLOTS]
        score, weakest = score_of(weight, size), _weakest(bench, False)
        without = weight - bench.pulls[bench.slot_of[weakest]]
        if may_drop and size > least and score_of(without, size - 1) > score:
            _move(graph, taken, weakest, drop, bench)
            continue
        outsider, pull = _strongest_outsider(bench, counts[_BORROWED] < quota)
        if pull and (size < least or (size < most and score_of(weight + pull, size + 1) > score)):
            _move(graph, taken, outsider, add, bench)
        elif not may_drop or size < least:
            return False
        elif not _swap(graph, taken, quota, bench) and not _shed(graph, taken, least, bench):
            return False
    return True


@inline
def _swap(graph: Links, taken: np.ndarray, quota: int, bench: Bench) -> bool:
    """Try the weakest member against the best outsider without it, and the best outsider against each member."""
    weight, add, drop = bench.counts[_WEIGHT], np.int64(1), np.int64(-1)
    leaver = _weakest(bench, False)
    _move(graph, taken, leaver, drop, bench)
    _move(graph, taken, _or_else(_strongest_outsider(bench, bench.counts[_BORROWED] < quota), leaver), add, bench)
    if bench.counts[_WEIGHT] == weight:
        outsider, pull = _strongest_outsider(bench, quota > 0)
        if pull:
            _move(graph, taken, outsider, add, bench)
            _move(graph, taken, _weakest(bench, bench.counts[_BORROWED] > quota), drop, bench)
    return bench.counts[_WEIGHT] > weight


@inline
def _or_else(found: tuple[int, int], node: int) -> int:
    return found[0] if found[1] else node


@inline
def _shed(graph: Links, taken: np.ndarray, least: int, bench: Bench) -> bool:
    """Drop the weakest nodes one by one, and go back to the best stage. It splits two cliques that a seed joined."""
    size = best_size = bench.counts[_SIZE]
    best = score_of(bench.counts[_WEIGHT], size)
    while bench.counts[_SIZE] > least:
        _move(graph, taken, _weakest(bench, False), np.int64(-1), bench)
        score = score_of(bench.counts[_WEIGHT], bench.counts[_SIZE])
        if score > best:
            best, best_size = score, bench.counts[_SIZE]
    while bench.counts[_SIZE] < best_size:
        _move(graph, taken, np.int64(bench.members[bench.counts[_SIZE]]), np.int64(1), bench)
    return best_size < size


@kernel
def _keep_one_piece(graph: Links, taken: np.ndarray, bench: Bench) -> bool:
    """Drop the members that no path inside joins to the strongest one, and say if there were any."""
    members, size = bench.members, bench.counts[_SIZE]
    for place in range(1, size):
        if bench.pulls[bench.slot_of[members[place]]] > bench.pulls[bench.slot_of[members[0]]]:
            members[0], members[place] = members[place], members[0]
    reached, done = min(size, 1), 0
    while done < reached < size:
        start, stop = graph.offsets[members[done]], graph.offsets[members[done] + 1]
        for place in range(reached, size):
            link = first_above(graph.neighbours, start, stop, members[place]) - 1
            if link >= start and graph.neighbours[link] == members[place]:
                members[reached], members[place] = members[place], members[reached]
                reached += 1
        done += 1
    while bench.counts[_SIZE] > reached:
        _move(graph, taken, np.int64(members[bench.counts[_SIZE] - 1]), np.int64(-1), bench)
    return reached < size
