"""A clustering in progress, and the steps that a method strings together: pass, contract, expand and finish."""

from dataclasses import dataclass

import numpy as np

from stream_cluster.engine.components import Scores, split_and_score
from stream_cluster.engine.contraction import contract
from stream_cluster.engine.levels import FoldedLevel, Level, StoreLevel
from stream_cluster.engine.links import new_links
from stream_cluster.engine.objective import Objective, new_gain_cache
from stream_cluster.engine.sweep import Rule, new_candidates, sweep
from stream_cluster.engine.table import NO_TOTALS, Partition, drop_empty_clusters, singletons
from stream_cluster.runtime.budget import BLOCK_ARCS, folding_shares, kept_block_bytes, node_bytes
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.scratch import Column, Scratch
from stream_cluster.runtime.system import release_memory
from stream_cluster.store.graph import Store


@dataclass(frozen=True)
class Outcome:
    labels: np.ndarray  # by row
    scores: Scores
    levels: int
    passes: float
    cache_hit_rate: float


class Engine:
    def __init__(self, store: Store, spare: int, cache_bytes: int, scratch: Scratch, progress: Progress) -> None:
        self._scratch, self._progress = scratch, progress
        self._directed = store.facts.directed
        self.original = StoreLevel(store, kept_block_bytes(spare))
        self.level: Level = self.original
        self._spare = spare - self.original.kept_bytes
        with progress.phase("weigh the nodes", self.level.arcs, "arcs") as advance:
            self.partition = singletons(self.original.node_totals(advance))
        self._per_total = 1 / max(int(self.partition.clusters.records["volume"].sum()), 1)
        self._cache = new_gain_cache(0 if store.facts.weighted else cache_bytes)
        self._links = new_links(self.level.nodes)
        self._candidates = new_candidates(self._links)
        self._label_maps: list[Column] = []  # for each level below the present one, its nodes' clusters
        self._folded_arcs_read = self._passes = 0
        self.levels = 1

    def sweep(self, rule: Rule, size_term: bool = False) -> int:
        """One pass over the present level's unsettled nodes. Gives the number that moved."""
        objective = Objective(self._per_total, 2.0 * self.original.unit * size_term)
        patience = self.partition.patience
        moves = self.visits = 0
        self._passes += 1
        detail = f"level {len(self._label_maps) + 1}, pass {self._passes}"
        with self._progress.phase("move nodes", self.level.arcs, "arcs", detail) as advance:
            for block, folded in self.level.blocks(advance, lambda start, stop: not patience[start:stop].all()):
                m, v = sweep(block, folded, self.partition, rule, objective, self._cache, self._links, self._candidates)
                moves += m
                self.visits += v
        return moves

    def wake(self, patience: int = 255) -> None:
        """Have the next pass look at every node that has no more than this patience left."""
        for start in range(0, self.level.nodes, BLOCK_ARCS):
            part = self.partition.patience[start : start + BLOCK_ARCS]
            part *= part > patience

    def count_clusters(self) -> int:
        return int(np.count_nonzero(self.partition.clusters.records["size"]))

    def contract(self, faint: float) -> None:
        """Go up a level: each cluster becomes a node, alone in a cluster of its own."""
        count = drop_empty_clusters(self.partition)
        release_memory()
        freed = (self.original.nodes - count) * (node_bytes(self._directed) - 5)
        shares = folding_shares(self._spare, freed)
        below, detail = self.level, f"level {len(self._label_maps) + 1}"
        with self._progress.phase("contract", below.arcs, "arcs", detail) as advance:
            self.level = contract(below, self.partition, faint, shares, self._scratch, advance)
        self._leave(below)
        labels, clusters, patience = self.partition
        room = shares.parked - sum(column.resident_bytes for column in self._label_maps)
        if below is self.original:
            self._patience = self._park(patience, 0)
        self._label_maps.append(self._park(labels, room))
        del labels, patience, self.partition
        self.partition = singletons(clusters)
        self.levels += 1
        self._passes = 0

    def expand(self) -> None:
        """Come back down to the original nodes, each in the cluster that it reached at the top."""
        if not self._label_maps:
            return
        drop_empty_clusters(self.partition)
        self._leave(self.level)
        labels, clusters = self.partition.labels, self.partition.clusters
        del self.partition
        while self._label_maps:
            below = self._label_maps.pop()
            for start in range(0, len(below), BLOCK_ARCS):
                below.write(start, labels.take(below.read(start, min(start + BLOCK_ARCS, len(below)))))
            del labels
            labels = below.read(0, len(below))
            below.discard()
        self.partition = Partition(labels, clusters, self._patience.read(0, len(labels)))
        self.level = self.original
        self._passes = 0

    def finish(self) -> Outcome:
        self.expand()
        labels = self.partition.labels
        self.partition = Partition(labels, NO_TOTALS, np.empty(0, np.uint8))
        release_memory()
        with self._progress.phase("split and score", self.level.arcs, "arcs") as advance:
            scores = split_and_score(self.level, labels, self._directed, Objective(self._per_total, 0.0), advance)
        hits, lookups = self._cache.counts.tolist()
        passes = (self.original.arcs_read + self._folded_arcs_read) / max(self.original.arcs, 1)
        return Outcome(labels, scores, self.levels, passes, hits / max(lookups, 1))

    def _leave(self, level: Level) -> None:
        if isinstance(level, FoldedLevel):
            self._folded_arcs_read += level.arcs_read
            level.discard()

    def _park(self, array: np.ndarray, room: int) -> Column:
        column = Column(self._scratch, array.dtype, min(len(array), max(room, 0) // array.itemsize))
        column.append(array)
        return column
