"""From the edges as they were listed to each edge once, and each node's degree."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from stream_cluster.conversion.ledger import Job
from stream_cluster.conversion.numbering import Numbering
from stream_cluster.conversion.rows import count_degrees
from stream_cluster.runtime.budget.convert import partition_count
from stream_cluster.runtime.jit import kernel
from stream_cluster.runtime.pairs import PairCode
from stream_cluster.runtime.partitions import Dealer, Routed, new_routed, sort_partition
from stream_cluster.runtime.repeats import merge_repeats
from stream_cluster.runtime.scratch import Spool
from stream_cluster.runtime.workers import read_ahead

Merged = tuple[Spool, int, float]  # a partition's edges, each once; the loops that were dropped; the largest weight


class Merging(NamedTuple):
    nodes: int
    memory: int
    valued: bool
    rule: str
    drop_loops: bool


def deal_edges(job: Job, numbering: Numbering, valued: bool) -> None:
    """Stripes of sources go to the partitions in turn: repeats meet, sizes even out, and a crawl keeps its locality."""
    ledger = job.keeper.ledger
    if not ledger.done:
        ledger.start_partitions(job.scratch, partition_count(ledger.lines, job.shares.each, valued))
    bits, count = int(PairCode(ledger.nodes).bits), len(ledger.partitions)
    stripe_bits = min(max(bits - count.bit_length() - 6, 0), 8)

    def routed(skipped: int) -> Iterator[tuple[int, Routed]]:
        for sources, targets, weights in itertools.islice(numbering.edges(), skipped, None):
            keys, values, routes = out = new_routed(len(sources), valued)
            kept = _route_edges(sources, targets, weights, job.directed, bits, stripe_bits, count, out)
            yield len(sources), (keys[:kept], values[:kept], routes[:kept])

    dealer = Dealer(ledger.partitions, job.shares.whole, valued)
    left = ledger.lines - ledger.zero_weights_dropped - sum(ledger.sizes)
    with job.progress.phase("sort the edges", left, "edges") as advance:
        for lines, batch in read_ahead(routed(ledger.done), job.shares.threads):
            dealer.add(*batch)
            ledger.zero_weights_dropped += lines - len(batch[0])
            ledger.done += 1
            advance(lines)
            job.keeper.offer(lambda: dealer.flush(ledger.sizes))
        dealer.flush(ledger.sizes)


def merge_partition(partition: Spool, size: int, merging: Merging) -> Merged:
    code, segment, loops, largest = PairCode(merging.nodes), Spool(partition.file.scratch), 0, 0.0
    for keys, weights in merge_repeats(sort_partition(partition, size, merging.memory, merging.valued), merging.rule):
        if merging.drop_loops and (found := _count_loops(keys, code.bits)):
            kept = code.first(keys) != code.second(keys)
            keys, weights, loops = keys[kept], weights[kept[: len(weights)]], loops + found
        segment.append(keys, weights.astype(np.float64, copy=False))
        largest = float(weights.max(initial=largest))
    return segment, loops, largest


def take_merged(job: Job, merged: Iterable[Merged]) -> None:
    """Enter the partitions that are left in the ledger, and count their degrees."""
    ledger = job.keeper.ledger
    code = PairCode(ledger.nodes)
    if not ledger.done:
        ledger.rows = np.zeros(ledger.nodes, np.uint32)
    with job.progress.phase("merge repeats", sum(ledger.sizes[ledger.done :]), "edges") as advance:
        for segment, loops, largest in merged:
            size = 0
            for keys, _ in segment.groups(2):
                ledger.loops += count_degrees(keys, code.bits, job.directed, ledger.rows)
                size += len(keys)
            ledger.segments.append(segment)
            ledger.segment_sizes.append(size)
            ledger.edges += size
            ledger.loops_dropped += loops
            ledger.largest_weight = max(ledger.largest_weight, largest)
            ledger.partitions[ledger.done].discard()
            advance(ledger.sizes[ledger.done])
            ledger.done += 1
            job.keeper.offer()


@kernel
def _route_edges(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    directed: bool,
    bits: int,
    stripe_bits: int,
    partitions: int,
    out: Routed,
) -> int:
    """Gives the count of those that have some weight."""
    keys, values, routes = out
    kept = np.uint64(0)
    for edge in range(len(sources)):
        first, second = np.uint64(sources[edge]), np.uint64(targets[edge])
        if not directed:
            first, second = min(first, second), max(first, second)
        keys[kept] = first << np.uint64(bits) | second
        routes[kept] = first >> np.uint64(stripe_bits) & np.uint64(partitions - 1)
        if len(weights):
            values[kept] = weights[edge]
        kept += np.uint64(len(weights) == 0 or weights[edge] > 0)
    return np.int64(kept)  # type: ignore[return-value]


@kernel
def _count_loops(keys: np.ndarray, bits: np.uint64) -> int:
    loops = 0
    for edge in range(len(keys)):
        loops += keys[edge] >> bits == keys[edge] & (np.uint64(1) << bits) - np.uint64(1)
    return loops
