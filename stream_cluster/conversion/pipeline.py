"""The stages of a conversion. Each streams from the scratch files of the one before, and can resume in its middle.

The edges are sorted twice: by id, to merge repeats and learn the degrees that decide the row order; then by row.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any

from stream_cluster.conversion.arcs import deal_arcs, write_arcs
from stream_cluster.conversion.edges import Merged, Merging, deal_edges, merge_partition, take_merged
from stream_cluster.conversion.ledger import Job, Keeper
from stream_cluster.conversion.numbering import Numbering
from stream_cluster.conversion.rows import order_rows
from stream_cluster.formats.reader import Reader
from stream_cluster.runtime import budget as sizes
from stream_cluster.runtime import disk
from stream_cluster.runtime.budget import Budget
from stream_cluster.runtime.budget.convert import Shares, shares
from stream_cluster.runtime.errors import InputError
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.scratch import Scratch, Spool
from stream_cluster.runtime.system import release_memory
from stream_cluster.runtime.workers import ordered_map
from stream_cluster.store.graph import INCOMING, Facts, create_csr_group
from stream_cluster.store.ids import write_ids


@dataclass(frozen=True)
class EdgeRules:
    directed: bool = False
    loops: str = "drop"
    duplicates: str | None = None


@dataclass(frozen=True)
class Means:
    budget: Budget
    threads: int
    scratch: Scratch
    progress: Progress
    later: sizes.Later  # what the rest of the run will need, so that a refusal names a budget that does for all of it


class Conversion:
    def __init__(self, reader: Reader, rules: EdgeRules, means: Means, keeper: Keeper) -> None:
        self._reader, self._rules, self._means, self.keeper = reader, rules, means, keeper
        self._repeats = rules.duplicates or reader.duplicates or ("sum" if reader.weighted else "one")
        self._weighted = reader.weighted or self._repeats == "sum"
        self._ledger, self._folder = keeper.ledger, keeper.folder

    def run(self) -> None:
        backward = ["sort the in-arcs", "write the in-arcs"] * self._rules.directed
        stages = ["read", "sort the edges", "merge repeats", "write the ids", *backward]
        stages += ["sort the arcs", "write the arcs", "write the facts"]
        for name in stages[self._ledger.stage :]:
            self.run_stage(name)
            release_memory()
            if name != stages[-1]:
                self.keeper.offer()

    def run_stage(self, name: str, merged: Iterable[Merged] | None = None) -> None:
        """`merged` is the results of the `merge_calls`, if they were made elsewhere."""
        match name:
            case "read":
                self._read(self._numbering)
            case "sort the edges":
                self._deal_edges(self._job, self._numbering)
            case "merge repeats":
                self._merge_edges(self._job, merged)
            case "write the ids":
                self._write_ids(self._numbering)
            case "sort the in-arcs" | "sort the arcs":
                deal_arcs(self._job, forward=name == "sort the arcs")
            case "write the in-arcs":
                write_arcs(self._job, self._folder / INCOMING)
            case "write the arcs":
                write_arcs(self._job, self._folder)
            case "write the facts":
                self._write_facts()
        self._ledger.stage, self._ledger.done = self._ledger.stage + 1, 0

    def merge_calls(self) -> list[tuple[Spool, int, Merging]]:
        """The arguments of `merge_partition` for each partition that is left."""
        ledger, drop_loops = self._ledger, self._rules.loops == "drop"
        # Which of several weights came first is up to the line order, so `one` keeps the largest.
        rule = "sum" if self._repeats == "sum" else "max" if self._weighted else "one"
        merging = Merging(ledger.nodes, self._job.shares.each, self._reader.weighted, rule, drop_loops)
        return [(*pair, merging) for pair in zip(ledger.partitions, ledger.sizes, strict=True)][ledger.done :]

    @functools.cached_property
    def _numbering(self) -> Numbering:
        numbering = Numbering(self._reader, self._means.scratch)
        if self._ledger.numbering is not None:
            numbering.restore(self._ledger.numbering)
        return numbering

    @functools.cached_property
    def _job(self) -> Job:
        """Once the input is read."""
        means, nodes, lookup_bytes = self._means, self._ledger.nodes, self._numbering.lookup_bytes
        memory = self._shares(nodes, lookup_bytes, nodes, lookup_bytes)
        return Job(self.keeper, means.scratch, means.progress, memory, self._rules.directed, self._weighted)

    def _shares(self, nodes: int, lookup_bytes: int, most_nodes: int, most_lookup_bytes: int) -> Shares:
        code = sizes.CONVERT_CODE + self._reader.buffer_bytes
        need = code + sizes.convert_need(nodes, lookup_bytes)
        then = self._means.later(most_nodes, self._weighted, self._rules.directed)
        enough = code + max(sizes.convert_need(most_nodes, most_lookup_bytes), then)
        spare = self._means.budget.spare(need, f"convert {self._reader.name}", enough)
        return shares(spare + sizes.LEAST_SORT_BYTES, self._means.threads)

    def _read(self, numbering: Numbering) -> None:
        ledger, reader = self._ledger, self._reader
        most = reader.exact_nodes or reader.most_nodes or 0
        most_lookup_bytes = 0 if reader.exact_nodes else most * sizes.SPARSE_ID_BYTES
        numbering.read(self._shares(reader.exact_nodes or 0, 0, most, most_lookup_bytes), self._means.progress)
        release_memory()
        ledger.nodes, ledger.lines, ledger.id_type = numbering.ids.count, numbering.lines, numbering.ids.id_type
        ledger.input, ledger.numbering = asdict(reader.detected), numbering.state()

    def _deal_edges(self, job: Job, numbering: Numbering) -> None:
        deal_edges(job, numbering, self._reader.weighted)
        numbering.discard_edges()
        self._ledger.numbering = numbering.state()

    def _merge_edges(self, job: Job, merged: Iterable[Merged] | None) -> None:
        ledger = self._ledger
        if merged is None:
            merged = ordered_map(lambda call: merge_partition(*call), self.merge_calls(), job.shares.threads)
        take_merged(job, merged)
        if not math.isfinite(ledger.largest_weight):
            raise InputError(self._reader.name, "has repeated edges whose weights add up to infinity; scale them down")
        ledger.largest_degree, ledger.buckets = order_rows(ledger.rows)

    def _write_ids(self, numbering: Numbering) -> None:
        ledger = self._ledger
        least = sum(segment.file.size for segment in ledger.segments) // 2  # the same edges, packed in another order
        disk.require_room(self._folder.parent, least, "the store", "Make room there, and run the command again.")
        with self._means.progress.phase("write the ids", None, "nodes"):
            ascending = numbering.ids.ascending()
            write_ids(self._folder, ascending, ledger.id_type, ledger.rows, ledger.buckets, self._means.scratch)
        ledger.numbering = None

    def _write_facts(self) -> None:
        ledger, directed = self._ledger, self._rules.directed
        known: dict[str, Any] = {
            **vars(ledger),
            "directed": directed,
            "weighted": self._weighted,
            "duplicates_merged": ledger.lines - ledger.zero_weights_dropped - ledger.loops_dropped - ledger.edges,
            "largest_weight": ledger.largest_weight or 1.0,
        }
        if directed:
            create_csr_group(self._folder / INCOMING, ledger.nodes)
        facts = Facts(**{field.name: known[field.name] for field in fields(Facts)})
        create_csr_group(self._folder, ledger.nodes, facts)  # last: until now the folder is not a store
