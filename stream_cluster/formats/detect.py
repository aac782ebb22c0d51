"""From what the user names to its reader."""

from pathlib import Path
from typing import Any

from stream_cluster.formats.reader import Reader, ReadOptions
from stream_cluster.formats.source import Source


def open_reader(inputs: Any, options: ReadOptions, scratch: Path) -> Reader:
    path = Path(inputs[0] if isinstance(inputs, list | tuple) else inputs)
    source = Source.of_stdin(scratch) if str(path) == "-" else Source.of_path(path, scratch)
    if path.suffix == ".graph" and path.with_suffix(".properties").exists():
        from stream_cluster.formats.bv import BVGraph

        return BVGraph(source, path.with_suffix(".properties"), options)
    from stream_cluster.formats.edgelist import EdgeList
    from stream_cluster.formats.text.stream import Text

    return EdgeList(Text(source, options))
