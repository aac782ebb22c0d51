"""Reads an input to its end, and gives each node a number: the rank of its id."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from stream_cluster.conversion.integer_ids import IntegerIds
from stream_cluster.formats.reader import MAX_NODES, Reader
from stream_cluster.runtime.arrow import text_to_numpy, to_numpy
from stream_cluster.runtime.budget import ROW_MAP_BYTES
from stream_cluster.runtime.errors import InputError
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.scratch import Scratch, Spool
from stream_cluster.runtime.text import Ids, Text, as_text, concatenate_text

if TYPE_CHECKING:
    from stream_cluster.conversion.text_ids import TextIds

_UNNAMED = 0xFFFFFFFF


class Numbering:
    """Ids start as integers, and all become text when the first one comes that no integer type holds with the rest."""

    def __init__(self, reader: Reader, scratch: Scratch, memory: int) -> None:
        self._reader, self._scratch, self._memory = reader, scratch, memory
        self._integers = IntegerIds(scratch)
        self._text: TextIds | None = None
        self._weights = Spool(scratch)
        self.lines = 0  # edges as the input lists them

    @property
    def ids(self) -> "IntegerIds | TextIds":
        return self._text or self._integers

    @property
    def lookup_bytes(self) -> int:
        """The memory that `edges` holds."""
        return self._integers.lookup_bytes + ROW_MAP_BYTES * self._integers.count * self._reader.named

    def read(self, progress: Progress) -> None:
        with progress.phase("read", None, "edges", fraction=self._reader.progress) as advance:
            for batch in self._reader.batches():
                if batch.num_rows:
                    self._take(batch)
                    advance(batch.num_rows)
        with progress.phase("number the nodes", None, "nodes"):
            if self._text is None or self._reader.named:
                self._integers.number(self._memory)
            if self._text is not None:
                self._text.number(self._memory)
        if self.ids.count == 0:
            raise InputError(self._reader.name, "has no nodes or edges; check that it is the right file, and whole")
        if self.ids.count > MAX_NODES:
            raise InputError(self._reader.name, f"has {self.ids.count:,} nodes, and the limit is {MAX_NODES:,}")

    def edges(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
        """The sources, targets and weights as they were read, with numbers for ids."""
        ranks = self._ranks_by_name() if self._reader.named else self.ids.ranks()
        weights = iter(self._weights)
        for sources in ranks:
            yield sources, next(ranks), next(weights, None)
        self._weights.discard()

    def _take(self, batch: pa.RecordBatch) -> None:
        columns = batch.schema.names
        if "node" in columns:
            self._add(_ids_of(batch["node"]), declared=True)
            if "name" in columns:
                self._start_text().add(as_text(_ids_of(batch["name"])), declared=True)
            return
        self._add(_ids_of(batch["source"]), declared=False)
        self._add(_ids_of(batch["target"]), declared=False)
        if self._reader.weighted:
            self._weights.append(to_numpy(batch["weight"]))
        self.lines += batch.num_rows

    def _add(self, ids: Ids, declared: bool) -> None:
        integers_so_far = self._text is None or self._reader.named
        if not (integers_so_far and not isinstance(ids, Text) and self._integers.add(ids, declared)):
            self._start_text().add(as_text(ids), declared)

    def _start_text(self) -> "TextIds":
        if self._text is None:
            from stream_cluster.conversion.text_ids import TextIds

            self._text = TextIds(self._scratch, self._memory)
            if not self._reader.named:
                for spool, declared in ((self._integers.edge_ends, False), (self._integers.declared, True)):
                    for ids in spool:
                        self._text.add(as_text(ids), declared)
                    spool.discard()
        return self._text

    def _ranks_by_name(self) -> Iterator[np.ndarray]:
        renumbered = np.full(self._integers.count, _UNNAMED, np.uint32)
        for numbers, names in zip(self._integers.ranks(declared=True), self.ids.ranks(declared=True), strict=True):
            earlier = renumbered[numbers]
            renumbered[numbers] = names
            if (renumbered[numbers] != names).any() or ((earlier != _UNNAMED) & (earlier != names)).any():
                raise InputError(self._reader.name, "gives one vertex number two names; check its vertex files")
        if renumbered.max() == _UNNAMED:
            unnamed = self._integers.id_at(int(renumbered.argmax()))
            raise InputError(self._reader.name, f"has an edge at vertex {unnamed}, which no vertex file names; add it")
        for numbers in self._integers.ranks():
            yield renumbered[numbers]


def _ids_of(column: pa.Array) -> Ids:
    if pa.types.is_large_string(column.type):
        return concatenate_text([Text(*text_to_numpy(column))])  # a copy: the reader will reuse its buffer
    return to_numpy(column)
