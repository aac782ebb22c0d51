"""The `convert` verb, and the conversion that other verbs make when they are given a graph that is not a store."""

import time
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stream_cluster.api.graph import describe_on_disk
from stream_cluster.api.run import Run
from stream_cluster.runtime.budget import Later
from stream_cluster.runtime.errors import UsageError, require_choice
from stream_cluster.runtime.publish import publishing
from stream_cluster.store.graph import Store, is_store

if TYPE_CHECKING:
    from stream_cluster.formats.reader import Reader

Flags = dict[str, Any]  # those of `convert`'s that the user gave


def convert(inputs: Any, flags: Flags, run: Run) -> dict[str, Any]:
    started = time.perf_counter()
    with run.scratch:
        store = write_store(open_input(inputs, flags, run), flags, run)
    return {**describe_on_disk(store), "seconds": time.perf_counter() - started, **run.memory_summary()}


def write_store(reader: "Reader", flags: Flags, run: Run) -> Store:
    if not isinstance(run.output, Path):
        raise UsageError("a store is a folder, so it cannot go to the standard output; give -o a path such as g.zarr")
    with publishing(run.output, run.force) as draft:
        _convert(reader, flags, run, draft, lambda *_: 0)
    return Store(run.output)


def to_scratch_store(reader: "Reader", flags: Flags, run: Run, later: Later) -> Store:
    folder = run.scratch.new_path()
    with run.scratch.writing():
        _convert(reader, flags, run, folder, later)
    return Store(folder)


def open_input(inputs: Any, flags: Flags, run: Run) -> "Reader":
    from stream_cluster.formats.detect import open_reader
    from stream_cluster.formats.reader import ReadOptions

    require_choice("--loops", flags.get("loops", "drop"), ("drop", "keep"))
    require_choice("--duplicates", flags.get("duplicates", "one"), ("one", "sum", "max"))
    for path in filter(is_store, inputs if isinstance(inputs, list | tuple) else [inputs]):
        raise UsageError(f"{Path(path)} is a store already; give it alone to `cluster`, or `export` it first")
    options = ReadOptions(**{field.name: flags[field.name] for field in fields(ReadOptions) if field.name in flags})
    reader = open_reader(inputs, options, run.scratch.folder)
    run.protect(reader.paths)
    return reader


def _convert(reader: "Reader", flags: Flags, run: Run, folder: Path, later: Later) -> None:
    import zarr  # noqa: F401  (it writes the metadata, and must be resident when the budget is measured)

    from stream_cluster.conversion.pipeline import Conversion, EdgeRules

    rules = EdgeRules(**{field.name: flags[field.name] for field in fields(EdgeRules) if field.name in flags})
    run.measure_again()
    Conversion(reader, rules, run.budget, run.scratch, run.progress, later).run(folder)
