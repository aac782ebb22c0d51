"""The `cluster` verb, and `plan`, which does its arithmetic without running it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stream_cluster.api.convert import Flags
from stream_cluster.api.graph import describe
from stream_cluster.api.opening import open_graph, outlive_scratch
from stream_cluster.api.result import SUFFIXES, NodeIds, write_clusters
from stream_cluster.api.run import Run, Size
from stream_cluster.engine.engine import Engine
from stream_cluster.engine.ranking import labels_by_id
from stream_cluster.formats.writers import STDOUT, output_suffix
from stream_cluster.methods import gscarf, refined
from stream_cluster.runtime import budget
from stream_cluster.runtime.errors import UsageError, require_choice
from stream_cluster.runtime.sizes import parse_size
from stream_cluster.runtime.system import release_memory
from stream_cluster.store.graph import Store
from stream_cluster.store.ids import ascending_rows

_METHODS = {"refined": refined.run, "gscarf": gscarf.run}


@dataclass(frozen=True)
class Settings:
    method: str = "refined"
    objective: str = "lrm"
    seed: int = 0
    cache: Size | None = None

    def __post_init__(self) -> None:
        require_choice("--method", self.method, tuple(_METHODS))
        require_choice("--objective", self.objective, ("lrm",))
        if not isinstance(self.seed, int | np.integer):
            raise UsageError(f"--seed is {self.seed!r}; it must be an integer")
        _ = self.cache_bytes

    @property
    def cache_bytes(self) -> int:
        asked = budget.DEFAULT_CACHE_BYTES if self.cache is None else parse_size(self.cache, "--cache")
        return min(asked, budget.LARGEST_CACHE_BYTES)


def cluster(graph: Any, flags: Flags, settings: Settings, run: Run) -> tuple[np.ndarray, NodeIds, dict[str, Any]]:
    """Gives the labels, their nodes and a summary, and writes the run's output if it has one."""
    suffix = ".parquet" if run.output is None else output_suffix(run.output, SUFFIXES)  # the costliest, if unknown

    def need(nodes: int, weighted: bool, directed: bool, arcs: int = 2**62) -> int:
        return budget.cluster_need(nodes, arcs, weighted, directed, settings.cache_bytes, suffix)

    with run.scratch:
        store, ids = open_graph(graph, flags, run, need)
        facts = store.facts
        work = f"cluster {facts.nodes:,} nodes"
        spare = run.budget.spare(need(facts.nodes, facts.weighted, facts.directed, facts.stored_arcs), work)
        labels, figures = _label(store, settings, spare, run)
        release_memory()
        if run.output is not None:
            write_clusters(labels, ids, run)
        elif store.path not in ids.inputs:
            ids = outlive_scratch(ids, store, spare, run)
    summary = {**describe(store), "method": settings.method, "objective": settings.objective, "seed": settings.seed}
    return labels, ids, {**summary, **figures, **run.memory_summary()}


class Shape(NamedTuple):
    nodes: int
    edges: int
    directed: bool
    weighted: bool


def plan(graph: Path | Shape, settings: Settings, output: str | None, run: Run) -> dict[str, Any]:
    if isinstance(graph, Path):
        facts = Store(graph).facts
        graph = Shape(facts.nodes, facts.edges, facts.directed, facts.weighted)
    if not 0 < graph.nodes <= budget.MAX_NODES:
        raise UsageError(f"--nodes must be from 1 to {budget.MAX_NODES:,}")
    nodes, arcs, suffix = graph.nodes, 2 * graph.edges, output_suffix(output or STDOUT, SUFFIXES)
    need = budget.cluster_need(nodes, arcs, graph.weighted, graph.directed, settings.cache_bytes, suffix)
    scratch = budget.cluster_scratch(nodes, arcs, graph.directed)
    return {**graph._asdict(), "minimum_memory_bytes": run.budget.minimum(need), "scratch_bytes": scratch}


def _label(store: Store, settings: Settings, spare: int, run: Run) -> tuple[np.ndarray, dict[str, Any]]:
    started = time.perf_counter()
    engine = Engine(store, spare, settings.cache_bytes, run.scratch, run.progress)
    _METHODS[settings.method](engine, (int(settings.seed) + 2**63) % 2**64 - 2**63)
    outcome = engine.finish()
    del engine
    labels = labels_by_id(outcome.labels, outcome.scores.clusters, ascending_rows(store))
    figures = {name: getattr(outcome, name) for name in ("levels", "passes", "cache_hit_rate")}
    return labels, {**outcome.scores._asdict(), **figures, "seconds": time.perf_counter() - started}
