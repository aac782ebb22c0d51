"""The `score` verb."""

import time
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from stream_cluster.api.convert import Flags
from stream_cluster.api.run import PathLike, Run, Size
from stream_cluster.api.scaling import working
from stream_cluster.formats.writers import output_suffix, write_table

if TYPE_CHECKING:
    from stream_cluster.api.public import Reading


@dataclass(frozen=True)
class Score:
    """How good a clustering is. A score that is undefined, or that needs a truth where none was given, is None."""

    clusters: int
    lrm: float | None
    modularity: float | None
    coverage: float | None
    conductance: float | None
    disconnected: int  # clusters that are in several pieces
    missing: int  # nodes of the graph that are in no cluster
    unknown: int  # listed nodes that the graph does not have
    overlapping: int  # nodes in several clusters
    sizes: np.ndarray = field(repr=False, compare=False)  # of the clusters, in the order of their numbers or names
    nmi: float | None = None
    ari: float | None = None
    f1: float | None = None
    communities: int | None = None  # this and the next three count in the truth
    truth_missing: int | None = None
    truth_unknown: int | None = None
    truth_overlapping: int | None = None


def score(
    graph: Any,
    clusters: Any,
    *,
    truth: Any = None,
    output: PathLike | None = None,
    memory: Size | None = None,
    tmp: PathLike | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    **reading: Unpack["Reading"],
) -> Score:
    """Measure a clustering of a store, or of anything that `convert` reads, and compare it with a `truth`.

    Each of the two is a path, a result of `cluster` or `top`, a mapping from node to cluster, a tuple of nodes and
    labels, labels alone by ascending id, a list of sets of nodes, or a data frame. `output` is a path for a table
    with a row for each cluster.
    """
    from stream_cluster.api.public import _given

    run = Run(output, memory, tmp, force, progress, threads=threads, scheduler=scheduler)
    summary, sizes = run_score(graph, clusters, truth, _given(reading), run)
    summary["sizes"] = sizes
    return Score(**{own.name: summary[own.name] for own in fields(Score) if own.name in summary})


def run_score(graph: Any, clusters: Any, truth: Any, flags: Flags, run: Run) -> tuple[dict[str, Any], np.ndarray]:
    """Gives a summary and the clusters' sizes, and writes the table if the run has an output."""
    from stream_cluster.api.assessment import assess  # it loads Arrow, which `cluster` can do without
    from stream_cluster.quality.table import cluster_table

    started = time.perf_counter()
    suffix = None if run.output is None else output_suffix(run.output)
    with working(run, "stream_cluster.distributed.score") as run:
        done = assess(graph, clusters, truth, flags, suffix, run)
        if run.output is not None:
            with run.progress.phase("write", None, "clusters"):
                table = cluster_table(done.store, done.found, done.cover, done.totals, done.spare, run.scratch)
                write_table(table, run.output, run.force, run.scratch, run.progress)
    return {**done.summary, "seconds": time.perf_counter() - started, **run.record(done.store)}, done.totals.sizes
