"""Blosc with lz4 and byte shuffling, on the calling thread alone: the compression of stores and of scratch."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numcodecs import blosc

COMPRESSOR = "lz4"
LEVEL = 5


def compress(array: np.ndarray) -> bytes:
    if not len(array):
        return b""
    with _one_thread():
        return blosc.compress(np.ascontiguousarray(array), COMPRESSOR.encode(), LEVEL, blosc.SHUFFLE)


def decompress_into(packed: bytes | np.ndarray, array: np.ndarray) -> None:
    if len(array):
        with _one_thread():
            blosc.decompress(packed, array)


@contextmanager
def _one_thread() -> Iterator[None]:
    before, blosc.use_threads = blosc.use_threads, False
    try:
        yield
    finally:
        blosc.use_threads = before
