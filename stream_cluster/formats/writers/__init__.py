"""Output formats. Each is a `write` function that takes a path and a `Table`; the output's suffix picks it."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

from stream_cluster.runtime.errors import UsageError
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.publish import publishing
from stream_cluster.runtime.remote import Name, locate
from stream_cluster.runtime.scratch import Scratch
from stream_cluster.runtime.text import Ids

STDOUT = "-"
_MODULES = {".tsv": "delimited", ".tsv.gz": "delimited", ".csv": "delimited", ".csv.gz": "delimited"}
_MODULES |= {".parquet": "parquet", ".zarr": "zarr_table"}
TABLE_SUFFIXES = tuple(_MODULES)


@dataclass(frozen=True)
class Table:
    columns: dict[str, str]  # name -> int64, uint64, float64 or text
    batches: Iterator[tuple[Ids, ...]]
    edge_list: bool = False  # then TSV has no header, as graph tools expect


def output_suffix(output: Name, allowed: tuple[str, ...] = TABLE_SUFFIXES) -> str:
    if output == STDOUT:
        return ".tsv"
    for suffix in allowed:
        if locate(output).name.lower().endswith(suffix):
            return suffix
    raise UsageError(f"{locate(output)}: the suffix picks the format; end the name with one of {', '.join(allowed)}")


def write_table(table: Table, output: Name, force: bool, scratch: Scratch, progress: Progress) -> None:
    suffix = output_suffix(output)
    module = import_module(f"{__name__}.{_MODULES[suffix]}")
    if output == STDOUT:
        module.write_to_stdout(table)
        return
    with publishing(locate(output), force, scratch.parent) as draft:
        module.write(draft, suffix, table, scratch, progress)
