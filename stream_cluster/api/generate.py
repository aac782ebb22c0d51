"""The `generate` verb."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from stream_cluster.api.convert import write_store
from stream_cluster.api.run import Run
from stream_cluster.formats.writers import TABLE_SUFFIXES, Table, output_suffix, write_table
from stream_cluster.generators.model import Model
from stream_cluster.runtime import budget
from stream_cluster.runtime.errors import UsageError
from stream_cluster.runtime.publish import check_target
from stream_cluster.runtime.remote import Location, locate
from stream_cluster.runtime.system import release_memory


def generate(model: Model, truth: Location | None, run: Run) -> dict[str, Any]:
    """A `.zarr` output is a store, and any other an edge list."""
    assert run.output is not None
    started = time.perf_counter()
    suffixes = [output_suffix(path, TABLE_SUFFIXES) for path in (run.output, truth) if path is not None]
    if truth is not None:
        if truth.resolve() == locate(run.output).resolve():
            raise UsageError("--truth and -o name the same file; choose two")
        check_target(truth, run.force)
    model.buffer_bytes += budget.GENERATE_CODE + max(budget.output_need(0, suffix) for suffix in suffixes)
    run.measure_again()
    with run.scratch:
        if suffixes[0] == ".zarr":
            edges = write_store(model, {}, run).facts.edges
        else:
            run.budget.spare(model.buffer_bytes, f"generate {model.nodes:,} nodes")
            edges = _write_edges(model, run.output, run)
        release_memory()
        if truth is not None:
            table = Table({"node": "int64", "cluster": "int64"}, _truth_rows(model), edge_list=True)
            write_table(table, truth, run.force, run.scratch, run.progress)
    return {"nodes": model.nodes, "edges": edges, "seconds": time.perf_counter() - started, **run.record()}


def _write_edges(model: Model, output: str | Location, run: Run) -> int:
    count = 0

    def batches() -> Iterator[tuple[np.ndarray, ...]]:
        nonlocal count
        with run.progress.phase("generate", model.expected_edges, "edges") as advance:
            for sources, targets in model.edges():
                count += len(sources)
                advance(len(sources))
                yield sources, targets

    table = Table({"source": "int64", "target": "int64"}, batches(), edge_list=True)
    write_table(table, output, run.force, run.scratch, run.progress)
    return count


def _truth_rows(model: Model) -> Iterator[tuple[np.ndarray, ...]]:
    yield from zip(model.node_ranges(), model.communities(), strict=True)
