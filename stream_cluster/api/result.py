"""A finished clustering, and how it is written."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stream_cluster.api.run import PathLike, Run
from stream_cluster.engine.hierarchy import finer_labels
from stream_cluster.engine.ranking import by_id, largest_first
from stream_cluster.formats.writers import TABLE_SUFFIXES, Table, cmty, output_suffix, write_table
from stream_cluster.runtime import budget
from stream_cluster.runtime.remote import Location, Url
from stream_cluster.runtime.scratch import Column, Scratch
from stream_cluster.runtime.sorter import Sorter
from stream_cluster.runtime.text import Ids, Text, count_ids, to_strings
from stream_cluster.store.lookup import IdLookup

SUFFIXES = (*TABLE_SUFFIXES, cmty.SUFFIX)


class NodeIds(NamedTuple):
    """Where a result finds its nodes' ids. They are read again for each use, since they need not fit in memory."""

    ascending: Callable[[], Iterable[Ids]]
    id_type: str
    inputs: list[Location]  # which the result must not overwrite
    originals: dict[str, Any] | None  # a Python graph's nodes by their text

    def as_given(self, nodes: np.ndarray) -> np.ndarray:
        """A Python graph's own nodes in place of their ids."""
        originals = self.originals
        return nodes if originals is None else np.fromiter((originals[str(id_)] for id_ in nodes), object, len(nodes))


class Hierarchy:
    """A result's finer levels, as maps. What `memory` does not hold is in a folder that lasts as long as this."""

    def __init__(self, tmp: Path, memory: int) -> None:
        self._scratch, self._room = Scratch(tmp), memory
        self._maps: list[Column] = []
        self._final: Column | None = None

    def keep_final(self, labels: np.ndarray) -> None:
        """For a result whose own labels are those of a finer level."""
        self._final = self._keep(labels)

    def keep_finer(self, maps: list[Column], rows: Iterable[np.ndarray]) -> None:
        for number, column in enumerate(maps):
            labels = column.read(0, len(column))
            self._maps.append(self._keep(labels if number else by_id(labels, rows)))

    def levels(self, labels: np.ndarray, level: int) -> list[np.ndarray]:
        """`labels` are those of `level`."""
        if self._final is None:
            last, final = labels, np.unique(labels, return_inverse=True)[1].astype(np.uint32)
        else:
            final = self._final.read(0, len(labels))
            last = largest_first(final.copy())
        finer = [largest_first(finer_labels(self._maps[: count + 1], final)) for count in range(len(self._maps))]
        return [labels if number == level else found for number, found in enumerate([*finer, last])]

    def _keep(self, labels: np.ndarray) -> Column:
        column = Column.holding(self._scratch, labels, self._room)
        self._room -= column.resident_bytes
        return column


class Clustering:
    """`labels[i]` is the cluster of `nodes[i]`. Nodes ascend by id; clusters count from 0, largest first."""

    def __init__(
        self,
        labels: np.ndarray,
        ids: NodeIds,
        summary: dict[str, Any],
        hierarchy: Hierarchy | None,
        memory: int,
        tmp: PathLike | None,
    ) -> None:
        self.labels: np.ndarray = labels
        self.clusters: int = summary["clusters"]
        self.lrm: float | None = summary["lrm"]
        self.modularity: float | None = summary["modularity"]
        self.passes: float = summary["passes"]
        self.cache_hit_rate: float = summary["cache_hit_rate"]
        self.seconds: float = summary["seconds"]
        self._ids, self._memory, self._tmp = ids, memory, tmp
        self._hierarchy, self._level = hierarchy, summary["level"]

    @functools.cached_property
    def levels(self) -> list[np.ndarray]:
        """The labels of every level, finest first, each nested in the next. Made on first use, outside the budget."""
        assert self._hierarchy is not None
        return self._hierarchy.levels(self.labels, self._level)

    @functools.cached_property
    def nodes(self) -> np.ndarray:
        """The ids, loaded on first use and outside the budget. Text ids are Python strings."""
        parts = [to_strings(part) if isinstance(part, Text) else part.copy() for part in self._ids.ascending()]
        return self._ids.as_given(np.concatenate(parts))

    def write(self, path: PathLike, *, force: bool = False, progress: bool = False) -> None:
        """Write `node` and `cluster` as .tsv, .csv (either may add .gz), .parquet, .zarr or .cmty, by the suffix."""
        run = Run(path, self._memory, self._tmp, force, progress)
        run.protect(self._ids.inputs)
        if isinstance(run.output, Url):  # the run that found the clusters did not count its libraries
            run.budget.spare(budget.output_need(len(self.labels), output_suffix(path, SUFFIXES)), f"write {run.output}")
        with run.scratch:
            write_clusters(self.labels, self._ids, run)

    def __repr__(self) -> str:
        return f"<Clustering of {len(self.labels):,} nodes into {self.clusters:,} clusters, lrm {self.lrm}>"


def write_clusters(labels: np.ndarray, ids: NodeIds, run: Run) -> None:
    assert run.output is not None
    with run.progress.phase("write", len(labels), "nodes") as advance:
        if output_suffix(run.output, SUFFIXES) == cmty.SUFFIX:
            with run.publishing() as draft:
                cmty.write(draft, _members(labels, ids, run, advance))
        else:
            table = Table({"node": ids.id_type, "cluster": "int64"}, _rows(labels, ids, advance))
            write_table(table, run.output, run.force, run.scratch, run.progress)


def _rows(labels: np.ndarray, ids: NodeIds, advance: Callable[[int], object]) -> Iterator[tuple[Ids, ...]]:
    done = 0
    for nodes in ids.ascending():
        count = count_ids(nodes)
        yield nodes, labels[done : done + count]
        done += count
        advance(count)


def _ranks(numbers: np.ndarray) -> np.ndarray:
    ascending, ranks = np.sort(numbers), np.empty(len(numbers), np.uint32)
    for start in range(0, len(numbers), budget.SORT_BATCH):
        ranks[start : start + budget.SORT_BATCH] = ascending.searchsorted(numbers[start : start + budget.SORT_BATCH])
    return ranks


def _members(
    labels: np.ndarray, ids: NodeIds, run: Run, advance: Callable[[int], object]
) -> Iterator[tuple[Ids, np.ndarray]]:
    nodes = len(labels)
    if labels.itemsize > 4:  # inherited numbers, which a line does not show
        labels = _ranks(labels)
    run.measure_again()
    half = max(run.budget.limit - run.budget.resident - budget.output_need(nodes, cmty.SUFFIX), 0) // 2
    sorter = Sorter(run.scratch, half + budget.LEAST_SORT_BYTES, nodes)
    for start in range(0, nodes, budget.SORT_BATCH):
        part = labels[start : start + budget.SORT_BATCH].astype(np.uint64)
        sorter.add(part << np.uint64(32) | np.arange(start, start + len(part), dtype=np.uint64))
    lookup = IdLookup(ids.ascending(), nodes, ids.id_type, half, run.scratch)
    held = np.empty(0, np.uint64)  # a member waits for the next, which says whether its line ends
    for keys in itertools.chain((keys for keys, _ in sorter.batches()), [np.array([2**64 - 1], np.uint64)]):
        keys = np.concatenate([held, keys])
        ranks, last, held = keys[:-1].astype(np.uint32), np.diff(keys >> np.uint64(32)) != 0, keys[-1:]
        for piece in lookup.pieces(ranks):
            yield lookup.take(ranks[piece]), last[piece]
        advance(len(ranks))
