"""The `top` verb: the best dense clusters of a graph, as a command and as a Python function."""

import functools
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Unpack

import numpy as np

from stream_cluster.api.convert import Flags
from stream_cluster.api.graph import describe
from stream_cluster.api.opening import open_graph, outlive_scratch
from stream_cluster.api.public import Reading, _given
from stream_cluster.api.result import SUFFIXES, NodeIds
from stream_cluster.api.run import PathLike, Run, Size
from stream_cluster.api.scaling import workers_of, working
from stream_cluster.formats.writers import Table, cmty, output_suffix, write_table
from stream_cluster.methods.topgc.driver import find_clusters
from stream_cluster.methods.topgc.groups import Groups
from stream_cluster.methods.topgc.scan import Scan, between
from stream_cluster.methods.topgc.settings import Settings
from stream_cluster.runtime.budget import SORT_BATCH, TEXT_BATCH_BYTES
from stream_cluster.runtime.budget import top as sizes
from stream_cluster.runtime.system import release_memory
from stream_cluster.runtime.text import Ids, Text, count_ids, offsets_of, take_ids, to_strings
from stream_cluster.store.graph import Store
from stream_cluster.store.lookup import IdLookup


class TopClusters:
    """`nodes[i]` is a member of the cluster `labels[i]`, whose score is `scores[labels[i]]`.

    Cluster 0 is the best, and its members ascend by id. A node comes once for each cluster that has it.
    """

    def __init__(self, found: Groups, ids: NodeIds, summary: dict[str, Any], memory: int, tmp: PathLike | None):
        self.labels: np.ndarray = found.labels()
        self.scores: np.ndarray = found.scores
        self.clusters: int = summary["clusters"]
        self.seconds: float = summary["seconds"]
        self._found, self._ids, self._memory, self._tmp = found, ids, memory, tmp

    @functools.cached_property
    def nodes(self) -> np.ndarray:
        """The ids, loaded on first use and outside the budget. Text ids are Python strings."""
        ranks, places = np.unique(self._found.members, return_inverse=True)
        parts = [to_strings(part) if isinstance(part, Text) else part for part in _ids_at(ranks, self._ids)]
        return self._ids.as_given(np.concatenate(parts)[places])

    def write(self, path: PathLike, *, force: bool = False, progress: bool = False) -> None:
        """Write `node`, `cluster` and `score` as .tsv, .csv (either may add .gz), .parquet or .zarr; or .cmty."""
        run = Run(path, self._memory, self._tmp, force, progress)
        run.protect(self._ids.inputs)
        with run.scratch:
            _write(self._found, self._ids, run)

    def __repr__(self) -> str:
        return f"<TopClusters: {self.clusters:,} clusters with {len(self.labels):,} members>"


def top(
    graph: Any,
    *,
    k: int = 100,
    min_size: int = 5,
    max_size: int = 20,
    overlap: float = 0.2,
    keep: int | None = None,
    seed: int = 0,
    memory: Size | None = None,
    tmp: PathLike | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> TopClusters:
    """Find up to `k` of the best dense clusters of a store, or of anything that `convert` reads.

    Two clusters share at most `overlap` of the smaller one. `keep` is how many nodes the pruning leaves to search.
    """
    settings, flags = Settings.checked(k, min_size, max_size, overlap, keep, seed), _given(reading)
    run = Run(None, memory, tmp, False, progress, threads=threads, scheduler=scheduler)
    return TopClusters(*run_top(graph, flags, settings, run), run.budget.limit, tmp)


def run_top(graph: Any, flags: Flags, asked: Settings, run: Run) -> tuple[Groups, NodeIds, dict[str, Any]]:
    """Gives the clusters as ranks of ids, those ids and a summary, and writes the run's output if it has one."""
    suffix = ".parquet" if run.output is None else output_suffix(run.output, SUFFIXES)  # the costliest, if unknown

    def job(nodes: int, weighted: bool, directed: bool, edges: int | None = None) -> sizes.Job:
        fitted = asked.within(nodes)
        edges = min(nodes * nodes, 2**32) if edges is None else edges  # a generous guess, before converting
        return sizes.Job(nodes, edges, weighted, directed, fitted.k, fitted.max_size, fitted.keep, suffix)

    with working(run, "stream_cluster.distributed.top") as run:
        store, ids = open_graph(graph, flags, run, lambda *shape: sizes.top_need(job(*shape), 1))
        started, facts = time.perf_counter(), store.facts
        settings, shape = asked.within(facts.nodes), job(facts.nodes, facts.weighted, facts.directed, facts.edges)
        work = f"search {settings.keep:,} of {facts.nodes:,} nodes"
        spare = run.budget.spare(sizes.top_need(shape, 1), work)
        threads, sketch_rows = sizes.share_out(shape, run.threads, spare)
        checkpoint = run.checkpoint("top", asdict(settings), store.fingerprint)
        found = find_clusters(_scan(store, threads, run), settings, sketch_rows, checkpoint, run.scratch, run.progress)
        seconds = time.perf_counter() - started
        release_memory()
        if run.output is not None:
            _write(found, ids, run)
        elif store.path not in ids.inputs:
            ids = outlive_scratch(ids, store, spare, run)
    figures = {**asdict(asked), "keep": settings.keep, **_figures(found), "seconds": seconds}
    return found, ids, {**describe(store), **figures, **run.record(store)}


def _scan(store: Store, threads: int, run: Run) -> Scan:
    if (workers := workers_of(run)) is None:
        return Scan(store, threads)
    from stream_cluster.distributed.top import DistributedScan

    return DistributedScan(store, workers)


def _figures(found: Groups) -> dict[str, Any]:
    scores = found.scores
    return {
        "clusters": len(scores),
        "memberships": len(found.members),
        "best_score": float(scores[0]) if len(scores) else None,
        "mean_score": float(scores.mean()) if len(scores) else None,
    }


def _write(found: Groups, ids: NodeIds, run: Run) -> None:
    assert run.output is not None
    labels, suffix = found.labels(), output_suffix(run.output, SUFFIXES)
    with run.progress.phase("write", len(labels), "nodes"):
        members = _member_ids(found, ids, run)
        if suffix == cmty.SUFFIX:
            last = np.diff(labels, append=-1) != 0
            with run.publishing() as draft:
                cmty.write(draft, ((nodes, last[part]) for part, nodes in members))
        else:
            scores = found.scores if suffix in (".parquet", ".zarr") else _spelled(found.scores)
            rows = ((nodes, labels[part], take_ids(scores, labels[part])) for part, nodes in members)
            table = Table({"node": ids.id_type, "cluster": "int64", "score": "float64"}, rows)
            write_table(table, run.output, run.force, run.scratch, run.progress)


def _spelled(scores: np.ndarray) -> Text:
    """The shortest decimals that read back the same. The writer would load Arrow for it, which takes 40 MB."""
    letters = scores.astype("S32").view(np.uint8).reshape(-1, 32)
    return Text(offsets_of(np.count_nonzero(letters, axis=1)), letters[letters > 0])


def _member_ids(found: Groups, ids: NodeIds, run: Run) -> Iterator[tuple[slice, Ids]]:
    """Ranges of the members, and their ids."""
    ranks, places = np.unique(found.members, return_inverse=True)
    lookup = IdLookup(_ids_at(ranks, ids), len(ranks), ids.id_type, TEXT_BATCH_BYTES, run.scratch)
    for first in range(0, len(places), SORT_BATCH):
        batch = places[first : first + SORT_BATCH]
        for piece in lookup.pieces(batch):
            start, stop, _ = piece.indices(len(batch))
            yield slice(first + start, first + stop), lookup.take(batch[piece])


def _ids_at(ranks: np.ndarray, ids: NodeIds) -> Iterator[Ids]:
    done = 0
    for batch in ids.ascending():
        yield take_ids(batch, ranks[between(ranks, done, done + count_ids(batch))] - done)
        done += count_ids(batch)
