"""Java's .properties files, which describe WebGraph and Graphalytics graphs."""

import re
from pathlib import Path

from stream_cluster.formats.source import reading

_MOST_BYTES = 1 << 20
_ENTRY = re.compile(r"\s*([^#!=:\s][^=:\s]*)\s*[=:]?\s*(.*?)\s*")


def read_properties(path: Path) -> dict[str, str]:
    with reading(path), path.open("rb") as file:
        data = file.read(_MOST_BYTES).removeprefix(b"\xef\xbb\xbf")
    lines = re.sub(rb"\\(\r\n?|\n)[ \t]*", b"", data).splitlines()
    entries = (_ENTRY.fullmatch(line[:4096].decode("latin-1")) for line in lines)
    return {entry[1]: re.sub(r"\\(.)", r"\1", entry[2]) for entry in entries if entry}
