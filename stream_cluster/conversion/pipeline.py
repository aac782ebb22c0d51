"""The stages of a conversion. Each streams from the scratch files of the one before.

The edges are sorted twice: by id, to merge repeats and learn the degrees that decide the row order; then by row.
"""

import math
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from stream_cluster.conversion.numbering import Numbering
from stream_cluster.conversion.rows import RowOrder
from stream_cluster.formats.reader import Reader
from stream_cluster.runtime import budget as sizes
from stream_cluster.runtime.budget import Budget
from stream_cluster.runtime.errors import InputError
from stream_cluster.runtime.pairs import PairCode, RowCutter
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.repeats import merge_repeats
from stream_cluster.runtime.scratch import Scratch, Spool
from stream_cluster.runtime.sorter import Sorter
from stream_cluster.runtime.system import release_memory
from stream_cluster.store.chunks import ArrayWriter, create_array
from stream_cluster.store.graph import INCOMING, Facts, create_csr_group
from stream_cluster.store.ids import write_ids


@dataclass(frozen=True)
class EdgeRules:
    directed: bool = False
    loops: str = "drop"
    duplicates: str | None = None


class Conversion:
    def __init__(
        self, reader: Reader, rules: EdgeRules, budget: Budget, scratch: Scratch, progress: Progress, later: sizes.Later
    ) -> None:
        """`later` is what the rest of the run will need, so that a refusal names a budget that does for all of it."""
        self._reader, self._rules, self._budget = reader, rules, budget
        self._scratch, self._progress, self._later = scratch, progress, later
        self._repeats = rules.duplicates or reader.duplicates or ("sum" if reader.weighted else "one")
        self._weighted = reader.weighted or self._repeats == "sum"
        self._edge_spool = Spool(scratch)
        self._edges = self._loops_dropped = self._zeros_dropped = 0
        self._largest_weight = 0.0

    def run(self, folder: Path) -> None:
        reader = self._reader
        nodes = reader.exact_nodes or 0
        most = reader.exact_nodes or reader.most_nodes or 0
        memory = self._memory(nodes, 0, most, 0 if reader.exact_nodes else most * sizes.SPARSE_ID_BYTES)
        numbering = Numbering(reader, self._scratch, memory)
        numbering.read(self._progress)
        release_memory()

        nodes = self._nodes = numbering.ids.count
        memory = self._memory(nodes, numbering.lookup_bytes, nodes, numbering.lookup_bytes)
        sorter = self._sort_edges(numbering, memory)
        order = self._merge_edges(sorter)
        release_memory()
        with self._progress.phase("write the ids", None, "nodes"):
            ids = numbering.ids
            write_ids(folder, ids.ascending(), ids.id_type, order.rows, order.buckets, self._scratch)
        release_memory()

        directed = self._rules.directed
        if directed:
            self._write_csr(folder / INCOMING, order.rows, memory, forward=False)
            create_csr_group(folder / INCOMING, nodes)
        arcs, mean_weight = self._write_csr(folder, order.rows, memory, forward=True)
        facts = Facts(
            nodes=nodes,
            edges=self._edges,
            arcs=arcs,
            directed=directed,
            weighted=self._weighted,
            loops=order.loops,
            loops_dropped=self._loops_dropped,
            duplicates_merged=sorter.count - self._edges,
            zero_weights_dropped=self._zeros_dropped,
            mean_weight=mean_weight,
            largest_weight=self._largest_weight or 1.0,
            largest_degree=order.largest_degree,
            id_type=ids.id_type,
            buckets=order.buckets,
            input=asdict(reader.detected),
        )
        create_csr_group(folder, nodes, facts)  # last: until now the folder is not a store

    def _memory(self, nodes: int, lookup_bytes: int, most_nodes: int, most_lookup_bytes: int) -> int:
        """The memory for sorting."""
        code = sizes.CONVERT_CODE + self._reader.buffer_bytes
        need = code + sizes.convert_need(nodes, lookup_bytes)
        then = self._later(most_nodes, self._weighted, self._rules.directed)
        enough = code + max(sizes.convert_need(most_nodes, most_lookup_bytes), then)
        return self._budget.spare(need, f"convert {self._reader.name}", enough) + sizes.LEAST_SORT_BYTES

    def _sort_edges(self, numbering: Numbering, memory: int) -> Sorter:
        code = PairCode(self._nodes)
        sorter = Sorter(self._scratch, memory, numbering.lines, np.float64 if self._reader.weighted else None)
        with self._progress.phase("sort the edges", numbering.lines, "edges") as advance:
            for sources, targets, weights in numbering.edges():
                advance(len(sources))
                kept = self._kept(sources, targets, weights)
                if not self._rules.directed:
                    sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
                sorter.add(code.pack(sources, targets)[kept], None if weights is None else weights[kept])
        return sorter

    def _kept(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> np.ndarray | slice:
        kept = np.ones(len(sources), bool) if weights is None else weights > 0
        present = int(np.count_nonzero(kept))
        self._zeros_dropped += len(kept) - present
        if self._rules.loops == "drop":
            kept &= sources != targets
            self._loops_dropped += present - int(np.count_nonzero(kept))
        return slice(None) if kept.all() else kept

    def _merge_edges(self, sorter: Sorter) -> RowOrder:
        order = RowOrder(self._nodes)
        # Which of several weights came first is up to the line order, so `one` keeps the largest.
        rule = "sum" if self._repeats == "sum" else "max" if self._weighted else "one"
        with self._progress.phase("merge repeats", sorter.count, "edges") as advance:
            for keys, weights in merge_repeats(sorter.batches(), rule):
                order.count(keys, self._rules.directed)
                self._edge_spool.append(keys, weights.astype(np.float64))
                self._edges += len(keys)
                self._largest_weight = float(weights.max(initial=self._largest_weight))
                advance(len(keys))
        if not math.isfinite(self._largest_weight):
            raise InputError(self._reader.name, "has repeated edges whose weights add up to infinity; scale them down")
        order.finish()
        return order

    def _write_csr(self, folder: Path, rows: np.ndarray, memory: int, forward: bool) -> tuple[int, float]:
        """Write the arcs that go forward or backward, or both if undirected. Give their count and mean weight."""
        sorter = self._sort_arcs(rows, memory, forward)
        indptr = ArrayWriter(folder / "indptr", np.int64, sizes.CHUNK_NODES)
        indices = ArrayWriter(folder / "indices", np.int32 if self._nodes <= 2**31 else np.uint32, sizes.CHUNK_ARCS)
        data = ArrayWriter(folder / "data", np.float64, sizes.CHUNK_ARCS)
        cutter = RowCutter(self._nodes, indptr.append, indices.append)
        total = _WeightTotal(self._largest_weight)
        with self._progress.phase("write the arcs", sorter.count, "arcs") as advance:
            for keys, weights in sorter.batches():
                cutter.add(keys)
                data.append(weights)
                total.add(weights)
                advance(len(keys))
        cutter.close()
        indptr.close()
        indices.close()
        if self._weighted:
            data.close()
        else:  # no chunks, so that Zarr reads the fill value
            create_array(folder / "data", np.float32, cutter.arcs, sizes.CHUNK_ARCS, [], 1.0)
        release_memory()
        return cutter.arcs, total.mean()

    def _sort_arcs(self, rows: np.ndarray, memory: int, forward: bool) -> Sorter:
        code, directed = PairCode(self._nodes), self._rules.directed
        sorter = Sorter(self._scratch, memory, self._edges * (2 - directed), np.float64 if self._weighted else None)
        with self._progress.phase("sort the arcs", self._edges, "edges") as advance:
            for keys, weights in self._edge_spool.groups(2):
                sources, targets = rows.take(code.first(keys)), rows.take(code.second(keys))
                if forward:
                    sorter.add(code.pack(sources, targets), weights)
                if not (forward and directed):
                    mirrored = slice(None) if directed or self._rules.loops == "drop" else sources != targets
                    sorter.add(code.pack(targets, sources)[mirrored], weights[mirrored] if self._weighted else None)
                advance(len(keys))
        if forward:
            self._edge_spool.discard()
        return sorter


class _WeightTotal:
    """Adds weights as exact multiples of 2^-80 of the largest, so that the mean does not depend on the batches."""

    def __init__(self, largest: float) -> None:
        self._largest = largest
        self._total = self._count = 0

    def add(self, weights: np.ndarray) -> None:
        fraction, whole = np.modf(weights / (self._largest or 1.0) * 2.0**40)
        self._total += (int(whole.astype(np.int64).sum()) << 40) + int((fraction * 2.0**40).astype(np.int64).sum())
        self._count += len(weights)

    def mean(self) -> float:
        return max(self._total / (self._count << 80) * self._largest, math.ulp(0.0)) if self._count else 1.0
