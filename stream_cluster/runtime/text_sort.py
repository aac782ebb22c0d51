"""Ranks strings in byte order, in a given amount of memory: a sample sort through scratch.

Strings that do not fit are dealt into buckets between sampled splitters, and each bucket is ranked in the same way.
A splitter's copies are a bucket of their own, so every round makes progress however often a string repeats.
"""

import numpy as np
import pyarrow as pa

from stream_cluster.runtime.arrow import text_to_arrow, text_to_numpy, to_numpy
from stream_cluster.runtime.budget import text_batch_limits
from stream_cluster.runtime.jit import inline, kernel
from stream_cluster.runtime.scratch import Column, Scratch, Spool
from stream_cluster.runtime.text import Text, TextColumn, concatenate_text, count_ids, offsets_of, take_text

_MOST_MEMORY = 96 << 20  # a sort is faster in the cache than in more memory
_MOST_SPLITTERS = 127  # so that a bucket's number is a byte
_OVERSAMPLING = 8
_GOLDEN = 0.6180339887498949


class TextRanker:
    def __init__(self, scratch: Scratch, memory: int) -> None:
        self._scratch = scratch
        self._most_items, self._most_bytes = text_batch_limits(min(memory, _MOST_MEMORY))
        self.distinct = TextColumn(scratch)  # ascending

    def rank(self, strings: TextColumn) -> Column:
        """Each string's place in `distinct`, to which they are added. The column is used up."""
        ranks = Column(self._scratch, np.uint32)
        excess = max(len(strings) / self._most_items, len(strings.data) / self._most_bytes)
        if excess > 1:
            self._rank_in_buckets(strings, self._splitters(strings, min(int(2 * excess), _MOST_SPLITTERS)), ranks)
        elif len(strings):
            distinct, places = _sort_distinct(strings.read(0, len(strings), self._most_bytes))
            ranks.append(places + np.int64(len(self.distinct)))
            self.distinct.append(distinct)
        strings.discard()
        return ranks

    def _splitters(self, strings: TextColumn, count: int) -> Text:
        sample: list[Text] = []
        size = 0
        while len(sample) < count * _OVERSAMPLING and size < self._most_bytes // 2:
            place = int((len(sample) + 1) * _GOLDEN % 1 * len(strings))  # evenly spread, and in step with no pattern
            sample.append(strings.read(place, place + 1, 0))
            size += len(sample[-1].data)
        distinct, places = _sort_distinct(concatenate_text(sample))
        places.sort()
        return take_text(distinct, np.unique(places[np.arange(1, count + 1) * len(places) // (count + 1)]))

    def _rank_in_buckets(self, strings: TextColumn, splitters: Text, ranks: Column) -> None:
        """Bucket 2i lies below splitter i, and bucket 2i + 1 is equal to it."""
        routes, between = self._deal(strings, splitters)
        strings.discard()
        ranked, splitter_ranks = [], []
        for number, bucket in enumerate(between):
            ranked.append(self.rank(bucket))
            if number < count_ids(splitters):
                splitter_ranks.append(len(self.distinct))
                self.distinct.append(Text(splitters.offsets[number : number + 2], splitters.data))
        done = [0] * len(ranked)
        for route in routes:
            parts = []
            for bucket_number, count in enumerate(np.bincount(route).tolist()):
                number, is_splitter = divmod(bucket_number, 2)
                if is_splitter:
                    parts.append(np.full(count, splitter_ranks[number] % 2**32, np.uint32))
                else:
                    parts.append(ranked[number].read(done[number], done[number] + count))
                    done[number] += count
            batch = np.empty(len(route), np.uint32)
            batch[route.argsort(kind="stable")] = np.concatenate(parts)
            ranks.append(batch)
        for file in (routes, *ranked):
            file.discard()

    def _deal(self, strings: TextColumn, splitters: Text) -> tuple[Spool, list[TextColumn]]:
        routes, between = Spool(self._scratch), [TextColumn(self._scratch) for _ in splitters.offsets]
        start = 0
        while start < len(strings):
            text = strings.read(start, min(start + self._most_items, len(strings)), self._most_bytes)
            start += count_ids(text)
            route = np.empty(count_ids(text), np.uint8)
            _choose_buckets(text, splitters, route)
            routes.append(route)
            text = take_text(text, route.argsort(kind="stable"))
            bounds = offsets_of(np.bincount(route, minlength=2 * len(between)))
            for bucket, first, stop in zip(between, bounds[::2], bounds[1::2], strict=False):
                if first < stop:
                    bucket.append(Text(text.offsets[first : stop + 1], text.data))
        return routes, between


def _sort_distinct(text: Text) -> tuple[Text, np.ndarray]:
    """The distinct strings in byte order, and each given string's place among them."""
    import pyarrow.compute as pc

    pool = pa.system_memory_pool()  # Arrow's own pool keeps what is freed
    encoded = pc.dictionary_encode(text_to_arrow(*text), memory_pool=pool)
    order = pc.array_sort_indices(encoded.dictionary, memory_pool=pool)
    places = np.empty(len(order), np.uint32)
    places[to_numpy(order)] = np.arange(len(order), dtype=np.uint32)
    names = pc.take(encoded.dictionary, order, memory_pool=pool)
    offsets, data = text_to_numpy(names)
    return Text(offsets.copy(), data.copy()), places[to_numpy(encoded.indices)]


@inline
def _compare(left: Text, item: int, right: Text, other: int, shared: int) -> tuple[int, int]:
    """The sign of left - right, and the bytes that they share at the start, given that they share `shared`."""
    start, other_start = left.offsets[item], right.offsets[other]
    length, other_length = left.offsets[item + 1] - start, right.offsets[other + 1] - other_start
    while shared < min(length, other_length):
        step = np.int64(left.data[np.uint64(start + shared)]) - np.int64(right.data[np.uint64(other_start + shared)])
        if step:
            return step, shared  # type: ignore[return-value]
        shared += 1
    return length - other_length, shared


@kernel
def _choose_buckets(text: Text, splitters: Text, route: np.ndarray) -> None:
    for item in range(len(route)):
        low, high, sign = 0, len(splitters.offsets) - 1, 1
        shared_below = shared_above = 0  # what it shares with both bounds, it shares with all between
        while low < high and sign:
            middle = (low + high) >> 1
            sign, shared = _compare(text, item, splitters, middle, min(shared_below, shared_above))
            if sign > 0:
                low, shared_below = middle + 1, shared
            else:
                high, shared_above = middle, shared
        route[item] = 2 * high + (sign == 0)
