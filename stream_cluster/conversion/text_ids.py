"""Gives each text id its rank in byte order, without ever holding all the names.

1. Every occurrence goes to one of 64 partitions by its hash, so that a name's occurrences meet.
2. Each partition is cut into pieces that fit in memory. A piece's distinct names, sorted, are a run, and each
   occurrence becomes a position in its run.
3. Merging the runs gives each position its rank.
4. The partitions' ranks are dealt back into the order in which the occurrences came.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream_cluster.runtime.arrow import text_to_arrow, text_to_numpy, to_numpy
from stream_cluster.runtime.bits import scramble
from stream_cluster.runtime.budget import text_batch_limits
from stream_cluster.runtime.jit import kernel
from stream_cluster.runtime.scratch import Column, Scratch, Spool
from stream_cluster.runtime.text import (
    Text,
    TextColumn,
    concatenate_text,
    count_ids,
    offsets_of,
    take_text,
    text_batches,
)

_PARTITIONS = 64
_MERGE_BYTES = 16 << 20  # a merge step is faster in the cache than in more memory


@dataclass
class _Run:
    partition: int
    next: int  # the next of its names to merge, as a position among all the runs' names
    stop: int
    occurrences: range  # in the column of positions
    ranks: Column


class TextIds:
    id_type = "text"
    lookup_bytes = 0

    def __init__(self, scratch: Scratch, memory: int) -> None:
        self._scratch = scratch
        self._most_items, self._most_bytes = text_batch_limits(min(memory, 8 * _MERGE_BYTES))
        self._waiting: list[tuple[Text, bool]] = []
        self._partitions = [TextColumn(scratch) for _ in range(_PARTITIONS)]
        self._routes = Spool(scratch)  # per flush: each occurrence's partition; each array's length; which are declared
        self._names = TextColumn(scratch)
        self.count = 0

    def add(self, ids: Text, declared: bool) -> None:
        self._waiting.append((ids, declared))
        items = sum(count_ids(text) for text, _ in self._waiting)
        if items >= self._most_items or sum(len(text.data) for text, _ in self._waiting) >= self._most_bytes:
            self._flush()

    def number(self, memory: int) -> None:
        self._flush()
        run_names, positions = TextColumn(self._scratch), Column(self._scratch, np.uint32)
        runs = list(self._make_runs(run_names, positions, memory))
        self._merge(runs, run_names, min(memory, 8 * _MERGE_BYTES))
        self._ranks = [Column(self._scratch, np.uint32) for _ in range(_PARTITIONS)]
        for run in runs:
            ranks = run.ranks.read(0, len(run.ranks))
            self._ranks[run.partition].append(ranks[positions.read(run.occurrences.start, run.occurrences.stop)])
            run.ranks.discard()
        run_names.discard()
        positions.discard()

    def ranks(self, declared: bool = False) -> Iterator[np.ndarray]:
        """For each array that was added, its ids' ranks."""
        starts = np.zeros(_PARTITIONS, np.int64)
        for route, lengths, kinds in self._routes.groups(3):
            stops = starts + np.bincount(route, minlength=_PARTITIONS)
            ranks = np.empty(len(route), np.uint32)
            ranks[route.argsort(kind="stable")] = np.concatenate(
                [column.read(start, stop) for column, start, stop in zip(self._ranks, starts, stops, strict=True)]
            )
            starts = stops
            for array, kind in zip(np.split(ranks, lengths.cumsum()[:-1]), kinds, strict=True):
                if kind == declared:
                    yield array

    def ascending(self) -> Iterator[Text]:
        return text_batches(self._names.offsets, self._names.data, self.count)

    def _flush(self) -> None:
        if not self._waiting:
            return
        parts, kinds = zip(*self._waiting, strict=True)
        text, lengths = concatenate_text(parts), np.array([count_ids(part) for part in parts])
        self._waiting, parts = [], ()
        route = np.empty(count_ids(text), np.uint8)
        _choose_partitions(text, route)
        self._routes.append(route, lengths, np.array(kinds))
        text = take_text(text, route.argsort(kind="stable"))
        bounds = offsets_of(np.bincount(route, minlength=_PARTITIONS))
        for partition, start, stop in zip(self._partitions, bounds, bounds[1:], strict=False):
            if start < stop:
                partition.append(Text(text.offsets[start : stop + 1], text.data))

    def _make_runs(self, run_names: TextColumn, positions: Column, memory: int) -> Iterator[_Run]:
        most_items, most_bytes = text_batch_limits(memory)
        for number, partition in enumerate(self._partitions):
            start = 0
            while start < len(partition):
                names, codes = _sort_distinct(
                    partition.read(start, min(start + most_items, len(partition)), most_bytes)
                )
                first = len(run_names)
                run_names.append(names)
                positions.append(codes)
                start += len(codes)
                occurrences = range(len(positions) - len(codes), len(positions))
                del names, codes
                yield _Run(number, first, len(run_names), occurrences, Column(self._scratch, np.uint32))
            partition.discard()

    def _merge(self, runs: list[_Run], run_names: TextColumn, memory: int) -> None:
        while runs:
            items, size = (limit // len(runs) + 1 for limit in text_batch_limits(memory))
            heads = [run_names.read(run.next, min(run.next + items, run.stop), size) for run in runs]
            names, codes = _sort_distinct(concatenate_text(heads))
            head_codes = np.split(codes, np.cumsum([count_ids(head) for head in heads])[:-1])
            # No name still on disk is below the least of the last names in hand.
            unfinished = [
                int(own[-1]) for run, own in zip(runs, head_codes, strict=True) if run.next + len(own) < run.stop
            ]
            done = min(unfinished, default=count_ids(names) - 1) + 1
            for run, own in zip(runs, head_codes, strict=True):
                taken = own[: own.searchsorted(done)]
                run.ranks.append(taken + np.int64(self.count))
                run.next += len(taken)
            self._names.append(Text(names.offsets[: done + 1], names.data))
            self.count += done
            runs = [run for run in runs if run.next < run.stop]


def _sort_distinct(text: Text) -> tuple[Text, np.ndarray]:
    """The distinct strings in byte order, and each given string's position among them."""
    pool = pa.system_memory_pool()  # Arrow's own pool keeps what is freed
    encoded = pc.dictionary_encode(text_to_arrow(*text), memory_pool=pool)
    order = pc.array_sort_indices(encoded.dictionary, memory_pool=pool)
    places = np.empty(len(order), np.uint32)
    places[to_numpy(order)] = np.arange(len(order), dtype=np.uint32)
    names = pc.take(encoded.dictionary, order, memory_pool=pool)
    return Text(*text_to_numpy(names)), places[to_numpy(encoded.indices)]


@kernel
def _choose_partitions(text: Text, route: np.ndarray) -> None:
    for item in range(len(route)):
        start = text.offsets[item]
        total = np.uint32(0)
        for step in range(text.offsets[item + 1] - start):  # a sum of independent terms, so that it vectorises
            term = np.uint32((text.data[np.uint64(start + step)] + (step << 8)) * 0x9E3779B1)
            total = np.uint32(total + (term ^ term >> 15))
        route[item] = scramble(total) % np.uint64(_PARTITIONS)
