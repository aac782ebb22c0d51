"""The compressed streams: how each is recognised and opened, and the memory that it takes."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip")
ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_MB = 1 << 20
_LARGEST_ZSTD_WINDOW = 128 * _MB  # the library refuses more
_LARGEST_XZ_PRESET = 64 * _MB


class Codec(NamedTuple):
    magic: bytes  # a pattern
    open: Callable[[Any], Any]
    memory: Callable[[bytes], int]  # from the stream's first bytes


def recognise(head: bytes) -> Codec | None:
    return next((codec for codec in _CODECS if re.match(codec.magic, head, re.DOTALL)), None)


def without_suffix(name: str) -> str:
    return name.rpartition(".")[0] if name.lower().endswith(SUFFIXES) else name


def _xz_memory(head: bytes) -> int:
    """The first block's header names its filters, and the last one, LZMA2, has the size of the dictionary."""
    header = head[14 : 12 + 4 * head[12]] if len(head) > 14 else b""
    found = re.search(rb"\x21\x01([\x00-\x28])\x00*\Z", header)
    dictionary = (2 | found[1][0] & 1) << (found[1][0] // 2 + 11) if found else _LARGEST_XZ_PRESET
    # The dictionary fills only as data comes, and no stream expands more than about 7,000 times.
    if len(head) < 1 << 16:
        dictionary = min(dictionary, 8192 * len(head))
    return dictionary + _MB


def _zstd_memory(head: bytes) -> int:
    """The frame's header gives the window or, for a frame of one segment, the size of the content."""
    while head[1:4] == b"\x2a\x4d\x18":  # a skippable frame
        head = head[8 + int.from_bytes(head[4:8], "little") :]
    if len(head) < 6:
        return 10 * _MB
    flags = head[4]
    if flags & 0x20:
        start = 5 + (0, 1, 2, 4)[flags & 3]
        window = int.from_bytes(head[start : start + (1 << (flags >> 6))], "little")
    else:
        window = (8 + (head[5] & 7)) << (7 + (head[5] >> 3))
    return min(window, _LARGEST_ZSTD_WINDOW) + 6 * _MB


def _open_zstd(stream: Any) -> Any:
    return pa.CompressedInputStream(pa.PythonFile(stream, mode="r"), "zstd")


_CODECS = (
    Codec(rb"\x1f\x8b\x08", gzip.open, lambda _: _MB),
    Codec(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open, lambda _: 5 * _MB),
    Codec(rb"\xfd7zXZ\x00", lzma.open, _xz_memory),
    Codec(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd, _zstd_memory),
)
