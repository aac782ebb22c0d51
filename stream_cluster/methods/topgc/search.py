"""From candidates to the best clusters: polish them, and choose them from the best down.

In the paper, a candidate that overlaps a better one too much is thrown away. Here it is repaired: polished again, with
at most `overlap` of its nodes from all chosen clusters together. So a dense region gives up its other clusters too,
and not endless mixtures of the same few hubs.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from stream_cluster.methods.topgc.choice import Choice, most_shared
from stream_cluster.methods.topgc.groups import Groups, pack
from stream_cluster.methods.topgc.links import Links
from stream_cluster.methods.topgc.polish import Polisher
from stream_cluster.methods.topgc.settings import Settings
from stream_cluster.runtime.budget.top import chosen_clusters
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.workers import ordered_map

_BATCH = 64
REPAIRS_PER_CHOICE = 24
Polished = tuple[float, np.ndarray]
Entry = tuple[float, int, bytes]  # minus the score, the seed's number, and the members; none until it is polished


class Search:
    def __init__(self, graph: Links, seeds: Groups, settings: Settings) -> None:
        self._graph, self._seeds, self._settings = graph, seeds, settings
        self._most = chosen_clusters(settings.k)
        self._choice = Choice(len(graph.offsets) - 1, self._most, settings.max_size, settings.overlap)
        self._polisher = self._new_polisher()
        self._queue: list[Entry] = []
        self._spare = iter(())

    def run(self, first: int, threads: int, progress: Progress) -> Groups:
        """The `first` seeds are polished before any is chosen. The others wait until the queue is down to them."""
        first = min(first, len(self._seeds.scores))
        with progress.phase("polish", first, "candidates") as advance:
            batches = (range(start, min(start + _BATCH, first)) for start in range(0, first, _BATCH))
            for entries in ordered_map(self._polish_batch, batches, threads):
                self._queue += entries
                advance(_BATCH)
        heapq.heapify(self._queue)
        self._spare = iter(range(first, len(self._seeds.scores)))
        self._queue_spare()
        with progress.phase("choose", self._settings.k, "clusters") as advance:
            for _ in self._choose():
                advance(1)
        return pack(self._choice.members, self._choice.scores).best(self._settings.k)

    def _new_polisher(self) -> Polisher:
        return Polisher(self._graph, self._choice.taken, self._settings.min_size, self._settings.max_size)

    def _polish_batch(self, numbers: range) -> list[Entry]:
        polisher = self._new_polisher()
        results = ((number, polisher.polish(self._seeds.group(number), 0)) for number in numbers)
        return [(-result[0], number, result[1].tobytes()) for number, result in results if result is not None]

    def _queue_spare(self) -> None:
        number = next(self._spare, None)
        if number is not None:
            heapq.heappush(self._queue, (-float(self._seeds.scores[number]), number, b""))

    def _choose(self) -> Iterator[None]:
        queue, choice = self._queue, self._choice
        best_scores: list[float] = []  # a heap of the k best that are chosen
        repaired: list[Entry] = []  # a heap of those repaired since the last choice, which therefore fit
        while (queue or repaired) and len(choice.scores) < self._most:
            # After so many repairs the best of them will do, though a later repair might have beaten it.
            if repaired and (not queue or repaired[0] < queue[0] or len(repaired) >= REPAIRS_PER_CHOICE):
                entry = heapq.heappop(repaired)
                if len(best_scores) == self._settings.k and -entry[0] <= best_scores[0]:
                    return
            else:
                entry = heapq.heappop(queue)
                if len(best_scores) == self._settings.k and -entry[0] <= best_scores[0]:
                    return
            loss, number, packed = entry
            members = np.frombuffer(packed, np.uint32).copy()
            if packed and choice.admits(members):
                choice.add(-loss, members)
                (heapq.heappush if len(best_scores) < self._settings.k else heapq.heappushpop)(best_scores, -loss)
                while repaired:
                    heapq.heappush(queue, repaired.pop())
                yield
                continue
            if not packed:
                self._queue_spare()
            result = self._repair(members, self._seeds.group(number))
            if result is not None:
                heapq.heappush(repaired, (-result[0], number, result[1].tobytes()))

    def _repair(self, members: np.ndarray, seed: np.ndarray) -> Polished | None:
        """Start from whichever of the cluster and its seed has more nodes that are free."""
        taken, overlap = self._choice.taken, self._settings.overlap
        start = max(members, seed, key=lambda nodes: len(nodes) - np.count_nonzero(taken[nodes]))
        if taken[start].all():
            return None
        quota = most_shared(overlap, self._settings.max_size)
        while (result := self._polisher.polish(start, quota)) is not None:
            start = result[1]
            borrowed, allowed = int(np.count_nonzero(taken[start])), most_shared(overlap, len(start))
            if borrowed <= allowed and self._choice.admits(start):
                break
            quota = min(borrowed - 1, allowed)
        return result
