"""The graphs that passes read: the store itself, and the contracted graphs of its clusters."""

from collections.abc import Iterator

import numpy as np

from stream_cluster.engine.table import NO_TOTALS, TOTALS, Totals, add_rows, new_totals
from stream_cluster.runtime.progress import Advance
from stream_cluster.runtime.scratch import Column, Scratch
from stream_cluster.store.blocks import Block, BlockReader, Wanted, weight_unit
from stream_cluster.store.graph import Store

Span = tuple[int, int, int]  # first row, last row + 1, arcs


class Level:
    def __init__(self, reader: BlockReader, nodes: int, arcs: int, weighted: bool) -> None:
        self._reader = reader
        self._spans = list(reader.spans())
        self.nodes, self.arcs, self.weighted = nodes, arcs, weighted
        self.arcs_read = 0

    def blocks(self, advance: Advance, wanted: Wanted | None = None) -> Iterator[tuple[Block, Totals]]:
        """Each block with the totals of its nodes. Those that hold no wanted row are not even read."""
        for start, stop, arcs in self._spans:
            if wanted is None or wanted(start, stop):
                self.arcs_read += arcs
                yield from self._read(start, stop)
            advance(arcs)

    def _read(self, start: int, stop: int) -> Iterator[tuple[Block, Totals]]:
        raise NotImplementedError


class StoreLevel(Level):
    """The original graph. As many blocks as `keep_bytes` holds are kept after their first reading."""

    def __init__(self, store: Store, keep_bytes: int = 0) -> None:
        facts = self.facts = store.facts
        self.unit = weight_unit(facts)
        self._sides = store.sides()
        reader = BlockReader(self._sides, facts.nodes, facts.mean_weight, self.unit)
        super().__init__(reader, facts.nodes, facts.stored_arcs, facts.weighted)
        everything = self.arcs * (4 + 8 * facts.weighted) + (self.nodes + 4 * len(self._spans)) * (
            8 + 8 * facts.directed
        )
        self._arena = np.empty(min(keep_bytes, everything), np.uint8)  # one piece gets huge pages; many would not
        self._used = 0
        self._kept: dict[int, Block] = {}

    @property
    def kept_bytes(self) -> int:
        return len(self._arena)

    def node_totals(self, advance: Advance) -> Totals:
        totals = new_totals(self.nodes, self.facts.directed)
        totals.records["size"] = 1
        if self.facts.weighted or self.facts.loops:
            for block, _ in self.blocks(advance):
                add_rows(block, totals)
            return totals
        for start, stop, _arcs in self._spans:  # the row lengths say it all
            degrees = [np.diff(side.indptr.read(start, stop + 1)) for side in self._sides]
            totals.records["volume"][start:stop] = sum(degrees)
            if self.facts.directed:
                totals.skews[start:stop] = degrees[0] - degrees[1]
        return totals

    def _read(self, start: int, stop: int) -> Iterator[tuple[Block, Totals]]:
        for block in [self._kept[start]] if start in self._kept else map(self._keep, self._reader.read(start, stop)):
            yield block, NO_TOTALS

    def _keep(self, block: Block) -> Block:
        arrays = block.offsets, block.neighbours, block.weights, block.skews
        if not (block.opens and block.closes) or self._used + sum(a.nbytes + 8 for a in arrays) > len(self._arena):
            return block
        copies = []
        for array in arrays:
            copies.append(self._arena[self._used : self._used + array.nbytes].view(array.dtype))
            copies[-1][:] = array
            self._used += array.nbytes + -array.nbytes % 8
        offsets, neighbours, weights, skews = copies
        self._kept[block.first_row] = Block(block.first_row, offsets, neighbours, weights, skews, True, True)
        return self._kept[block.first_row]


class FoldedColumns:
    """A contracted graph's arrays: as much of each as `memory` holds, and the rest in scratch."""

    def __init__(self, scratch: Scratch, memory: int, clusters: Totals, arcs: int) -> None:
        nodes, skewed = len(clusters.records), len(clusters.skews)
        share = min(1.0, memory / ((8 + TOTALS.itemsize) * (nodes + 1) + 8 * skewed + 12 * arcs))
        self.indptr = Column(scratch, np.int64, int(share * (nodes + 1)))
        self.indices = Column(scratch, np.uint32, int(share * arcs))
        self.weights = Column(scratch, np.int64, int(share * arcs))
        self.records = Column(scratch, TOTALS, int(share * nodes))
        self.skews = Column(scratch, np.int64, int(share * skewed))
        self.records.append(clusters.records)
        self.skews.append(clusters.skews)


class FoldedLevel(Level):
    def __init__(self, columns: FoldedColumns) -> None:
        self._columns = columns
        nodes = len(columns.records)
        reader = BlockReader([(columns.indptr, columns.indices, columns.weights)], nodes)
        super().__init__(reader, nodes, len(columns.indices), weighted=True)

    def discard(self) -> None:
        for column in vars(self._columns).values():
            column.discard()

    def _read(self, start: int, stop: int) -> Iterator[tuple[Block, Totals]]:
        records, skews = self._columns.records, self._columns.skews
        totals = Totals(records.read(start, stop), skews.read(start, stop) if len(skews) else NO_TOTALS.skews)
        for block in self._reader.read(start, stop):
            yield block, totals
