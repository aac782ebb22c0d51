"""The `convert` verb, and the conversion that other verbs make when they are given a graph that is not a store."""

import functools
import glob
import os
import time
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stream_cluster.api.graph import describe_on_disk
from stream_cluster.api.run import Run
from stream_cluster.api.scaling import workers_of, working
from stream_cluster.runtime.budget import Later
from stream_cluster.runtime.errors import UsageError, require_choice
from stream_cluster.runtime.publish import publish, writing_output
from stream_cluster.runtime.remote import Location, Url, fingerprint, locate
from stream_cluster.store.graph import Store, is_store

if TYPE_CHECKING:
    from stream_cluster.conversion.pipeline import Conversion
    from stream_cluster.formats.reader import Reader

Flags = dict[str, Any]  # those of `convert`'s that the user gave


def convert(inputs: Any, flags: Flags, run: Run) -> dict[str, Any]:
    started = time.perf_counter()
    with working(run, "stream_cluster.distributed.convert") as run:
        store = write_store(open_input(inputs, flags, run), flags, run, is_repeatable(inputs))
    return {**describe_on_disk(store), "seconds": time.perf_counter() - started, **run.record(store)}


def write_store(reader: "Reader", flags: Flags, run: Run, resumable: bool = False) -> Store:
    if not isinstance(run.output, Location):
        raise UsageError("a store is a folder, so it cannot go to the standard output; give -o a path such as g.zarr")
    with writing_output(run.output):
        draft = run.scratch.beside_output / "draft"
        conversion = _conversion(reader, flags, run, draft, lambda *_: 0, resumable)
        conversion.run()
        if isinstance(run.output, Url):
            conversion.keeper.save()  # so that a failed upload is all that the next run repeats
        with run.progress.timing("publish"):
            run.scratch.settle()
            publish(draft, run.output, run.force)
    return Store(run.output)


def to_scratch_store(reader: "Reader", flags: Flags, run: Run, later: Later, resumable: bool = False) -> Store:
    folder = run.scratch.root / "store"
    with run.scratch.writing():
        conversion = _conversion(reader, flags, run, folder, later, resumable)
        keeper, first_stage = conversion.keeper, conversion.keeper.ledger.stage
        conversion.run()
        if keeper.ledger.stage > first_stage:  # or else the checkpoint has the finished store already
            (keeper.save if keeper.has_saved else keeper.offer)()
    return Store(folder)


def is_repeatable(inputs: Any) -> bool:
    """Whether another run can tell that it has the same input: not a pipe, nor a graph in memory."""
    names = inputs if isinstance(inputs, list | tuple) else [inputs]
    return all(isinstance(name, str | os.PathLike) and name != "-" for name in names)


def open_input(inputs: Any, flags: Flags, run: Run) -> "Reader":
    from stream_cluster.formats.detect import open_reader
    from stream_cluster.formats.reader import ReadOptions

    require_choice("--loops", flags.get("loops", "drop"), ("drop", "keep"))
    require_choice("--duplicates", flags.get("duplicates", "one"), ("one", "sum", "max"))
    for path in filter(is_store, inputs if isinstance(inputs, list | tuple) else [inputs]):
        raise UsageError(f"{locate(path)} is a store already; give it alone to `cluster`, or `export` it first")
    options = ReadOptions(**{field.name: flags[field.name] for field in fields(ReadOptions) if field.name in flags})
    reader = open_reader(inputs, options, run.scratch.folder)
    run.protect(reader.paths)
    if workers_of(run) and is_repeatable(inputs):
        names = list(map(_from_anywhere, inputs if isinstance(inputs, list | tuple) else [inputs]))
        options = replace(options, node_list=options.node_list and _from_anywhere(options.node_list))
        reader.reopen = functools.partial(open_reader, names, options)
    return reader


def _from_anywhere(given: Any) -> Any:
    """A path or a glob, for a process that has another working folder, home and open files."""
    if isinstance(locate(given), Url):
        return given
    name = os.path.expanduser(given)
    if name.startswith(("/dev/", "/proc/")):
        return os.path.realpath(name)
    is_glob = glob.has_magic(name) and not os.path.lexists(name)
    return os.path.join(glob.escape(os.getcwd()) if is_glob else os.getcwd(), name)


def _conversion(reader: "Reader", flags: Flags, run: Run, folder: Path, later: Later, resumable: bool) -> "Conversion":
    from stream_cluster.conversion.ledger import Keeper
    from stream_cluster.conversion.pipeline import Conversion, EdgeRules, Means

    rules = EdgeRules(**{field.name: flags[field.name] for field in fields(EdgeRules) if field.name in flags})
    marks = fingerprint(reader.paths) if resumable and flags.get("node_list") != "-" else None
    workers = workers_of(run) if marks else None  # only this process has a pipe, or a graph in memory
    checkpoint = run.checkpoint("convert", flags, marks and [reader.name, folder.name, marks, not workers])
    run.measure_again()
    means = Means(run.budget, run.threads, run.scratch, run.progress, later)
    if workers is None:
        return Conversion(reader, rules, means, Keeper(checkpoint, folder))
    from stream_cluster.distributed.convert import DistributedConversion

    return DistributedConversion(reader, rules, means, Keeper(checkpoint, folder), workers)
