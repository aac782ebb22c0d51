"""The `cluster` verb, and `plan`, which does its arithmetic without running it."""

import copy
import time
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stream_cluster.api.convert import Flags
from stream_cluster.api.finding import find
from stream_cluster.api.graph import describe
from stream_cluster.api.opening import open_graph, outlive_scratch
from stream_cluster.api.result import SUFFIXES, Hierarchy, NodeIds, write_clusters
from stream_cluster.api.run import Run
from stream_cluster.api.scaling import workers_of, working
from stream_cluster.api.settings import Settings, Shape
from stream_cluster.engine.components import Scores, split_and_score
from stream_cluster.engine.hierarchy import finer_labels
from stream_cluster.engine.levels import StoreLevel
from stream_cluster.engine.ranking import by_id, largest_first
from stream_cluster.formats.writers import STDOUT, output_suffix
from stream_cluster.runtime import budget
from stream_cluster.runtime.budget.distributed import merging_need
from stream_cluster.runtime.budget.score import listing_need
from stream_cluster.runtime.errors import BudgetError, UsageError
from stream_cluster.runtime.publish import check_target
from stream_cluster.runtime.remote import Location, locate
from stream_cluster.runtime.system import release_memory
from stream_cluster.store.graph import Store
from stream_cluster.store.ids import ascending_rows

if TYPE_CHECKING:
    from stream_cluster.api.start import Start


class Outcome(NamedTuple):
    labels: np.ndarray  # by ascending id
    ids: NodeIds
    summary: dict[str, Any]
    hierarchy: Hierarchy | None  # for a run without an output


def cluster(graph: Any, flags: Flags, settings: Settings, run: Run) -> Outcome:
    """Also writes the run's output, if it has one."""
    suffix = ".parquet" if run.output is None else output_suffix(run.output, SUFFIXES)  # the costliest, if unknown
    _check_tree(settings, run)
    if settings.method == "cnm" and run.scheduler is not None:
        raise UsageError("--method cnm merges in one process; leave out --scheduler, or use --method refined")
    with working(run, "stream_cluster.distributed.engine") as run:
        store, ids, start = _open(graph, flags, settings, suffix, run)
        spare = _spare(store, settings, suffix, run)
        labels, hierarchy, figures = _label(store, settings, start, spare, run)
        release_memory()
        if run.output is not None:
            write_clusters(labels, ids, run)
        elif store.path not in ids.inputs:
            ids = outlive_scratch(ids, store, spare // 2, run)
    summary = {**describe(store), **settings.describe(), **(start.summary if start else {}), **figures}
    return Outcome(labels, ids, {**summary, **run.record(store)}, hierarchy)


def plan(graph: Location | Shape, settings: Settings, output: str | None, run: Run) -> dict[str, Any]:
    if isinstance(graph, Location):
        store = Store(graph)
        shape, edges = _shape(store), store.facts.edges
    else:
        shape, edges = graph, graph.arcs // 2
    if not 0 < shape.nodes <= budget.MAX_NODES:
        raise UsageError(f"--nodes must be from 1 to {budget.MAX_NODES:,}")
    need = settings.need(shape, output_suffix(output or STDOUT, SUFFIXES))
    if settings.init is not None:
        from stream_cluster.api.memberships import open_clusters

        with run.scratch:
            need = _with_init(need, shape.nodes, open_clusters(settings.init, run).buffer_bytes)
        run.measure_again()
    sizes = {"nodes": shape.nodes, "edges": edges, "directed": shape.directed, "weighted": shape.weighted}
    return {**sizes, "minimum_memory_bytes": run.budget.minimum(need), "scratch_bytes": settings.scratch(shape)}


def _shape(store: Store) -> Shape:
    return Shape(store.facts.nodes, store.facts.stored_arcs, store.facts.weighted, store.facts.directed)


def _with_init(need: int, nodes: int, buffer_bytes: int) -> int:
    """Reading the earlier result comes first, and the code that it loads stays."""
    return max(listing_need(nodes, buffer_bytes), budget.INIT_CODE + need)


def _check_tree(settings: Settings, run: Run) -> None:
    if settings.tree is not None:
        from stream_cluster.methods.cnm import LINKAGE_SUFFIXES

        output_suffix(settings.tree, LINKAGE_SUFFIXES)
        if isinstance(run.output, Location) and locate(settings.tree).resolve() == run.output.resolve():
            raise UsageError("--tree and -o name the same file; choose two")
        check_target(locate(settings.tree), run.force)


def _open(graph: Any, flags: Flags, settings: Settings, suffix: str, run: Run) -> tuple[Store, NodeIds, "Start | None"]:
    listing, buffer_bytes = None, 0
    if settings.init is not None:
        from stream_cluster.api.memberships import join_clusters, open_clusters
        from stream_cluster.api.start import Start

        listing = open_clusters(settings.init, run)
        buffer_bytes = listing.buffer_bytes

    sizing, in_rounds = copy.copy(settings), run.scheduler is not None
    sizing.init = None if listing is None else listing.name  # `need` may be sent to a worker, and the clusters may not

    def need(nodes: int, weighted: bool, directed: bool, arcs: int | None = None) -> int:
        unknown = 0 if sizing.method == "cnm" else 2**62  # the engine's need stops growing with the arcs
        plain = sizing.need(Shape(nodes, unknown if arcs is None else arcs, weighted, directed), suffix)
        plain += merging_need(nodes) * in_rounds
        return plain if sizing.init is None else _with_init(plain, nodes, buffer_bytes)

    store, ids = open_graph(graph, flags, run, need)
    if settings.tree is not None:
        check_target(locate(settings.tree), run.force, [*ids.inputs, *(listing.paths if listing else ())])
    if listing is None:
        return store, ids, None
    nodes, arcs, weighted, directed = _shape(store)
    everything = need(nodes, weighted, directed, arcs)
    run.budget.spare(everything, f"cluster {nodes:,} nodes from {listing.name}")
    start = Start(join_clusters(listing, store, run, everything), store, settings.max_size, run.scratch)
    del listing
    release_memory(collect=True)
    return store, ids, start


def _spare(store: Store, settings: Settings, suffix: str, run: Run) -> int:
    need = settings.need(_shape(store), suffix) + budget.INIT_CODE * (settings.init is not None)
    need += merging_need(store.facts.nodes) * (run.scheduler is not None)
    try:
        return run.budget.spare(need, f"cluster {store.facts.nodes:,} nodes")
    except BudgetError as error:
        if settings.method != "cnm":
            raise
        raise BudgetError(f"{error}. --method cnm holds every edge in memory; --method refined does not") from None


def _label(
    store: Store, settings: Settings, start: "Start | None", spare: int, run: Run
) -> tuple[np.ndarray, Hierarchy | None, dict[str, Any]]:
    started = time.perf_counter()
    original, labels, finer, folded_arcs_read, cache_hit_rate = find(store, settings, start, spare, run)
    release_memory()
    scores = _score(store, original, labels, True, run)
    level = min(settings.level, len(finer)) if settings.level >= 0 else max(len(finer) + 1 + settings.level, 0)
    hierarchy = None if run.output else Hierarchy(run.scratch.parent, spare // 2)
    if level < len(finer):
        if hierarchy:
            hierarchy.keep_final(by_id(labels, ascending_rows(store)))
        labels = finer_labels(finer[: level + 1], labels)
        scores = _score(store, original, labels, False, run)
    passes = (original.arcs_read + folded_arcs_read) / max(original.arcs, 1)
    del original
    labels = by_id(labels, ascending_rows(store))
    labels = start.renumber(largest_first(labels)) if start else largest_first(labels)
    figures = {"levels": len(finer) + 1, "level": level, "passes": passes, "cache_hit_rate": cache_hit_rate}
    figures["seconds"] = time.perf_counter() - started
    if hierarchy:
        hierarchy.keep_finer(finer, ascending_rows(store))
    return labels, hierarchy, {**scores._asdict(), **figures}


def _score(store: Store, original: StoreLevel, labels: np.ndarray, split: bool, run: Run) -> Scores:
    """Rewrites the labels."""
    with run.progress.phase("split and score" if split else "score", original.arcs, "arcs") as advance:
        if (workers := workers_of(run)) is None:
            return split_and_score(original, labels, advance, split)
        from stream_cluster.distributed.engine import score_labels

        labels[:], scores = workers.call(score_labels, store, labels, split)
        original.arcs_read += original.arcs
        return scores
