"""The scratch folder, and the two kinds of file that live in it."""

import itertools
import shutil
import struct
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol, Self

import numpy as np
from numpy.typing import DTypeLike

from stream_cluster.runtime.codec import compress, decompress_into
from stream_cluster.runtime.errors import writing

_FRAME_HEADER = struct.Struct("<3sqq")  # dtype, items, compressed bytes


class Ranged(Protocol):
    """An array that need not be in memory."""

    def read(self, start: int, stop: int) -> np.ndarray: ...


class Scratch:
    """A private folder, made when it is first needed and removed on closing or when nothing refers to it."""

    def __init__(self, parent: Path) -> None:
        self.parent = parent
        self._folder: Path | None = None
        self._numbers = itertools.count()

    @property
    def folder(self) -> Path:
        if self._folder is None:
            with self.writing():
                self._folder = Path(tempfile.mkdtemp(prefix=".stream-cluster-", dir=self.parent)).resolve()
            self._remove = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return self._folder

    def new_path(self) -> Path:
        return self.folder / str(next(self._numbers))

    def writing(self) -> AbstractContextManager[None]:
        return writing(f"scratch in {self.parent}", "Point --tmp to a folder that exists, is writable and has room.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._folder is not None:
            self._remove()


class Spool:
    """Arrays appended to a compressed file and read back in the same order and pieces. It keeps no file open."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._path = scratch.new_path()
        self.frames = 0

    def append(self, *arrays: np.ndarray) -> None:
        with self._scratch.writing(), self._path.open("ab") as file:
            for array in arrays:
                packed = compress(array)
                file.write(_FRAME_HEADER.pack(array.dtype.str.encode(), len(array), len(packed)))
                file.write(packed)
                self.frames += 1

    def __iter__(self) -> Iterator[np.ndarray]:
        position = 0
        for _ in range(self.frames):
            array, position = self._read(position)
            yield array

    def groups(self, size: int) -> Iterator[tuple[np.ndarray, ...]]:
        """The arrays, `size` at a time."""
        return zip(*[iter(self)] * size, strict=True)

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)

    def _read(self, position: int) -> tuple[np.ndarray, int]:
        with self._path.open("rb") as file:
            file.seek(position)
            dtype, items, size = _FRAME_HEADER.unpack(file.read(_FRAME_HEADER.size))
            array = np.empty(items, dtype.decode())
            decompress_into(file.read(size), array)
            return array, file.tell()


class Column:
    """A growing array that is read by range. Its first `resident_items` stay in memory; the rest go to scratch."""

    def __init__(self, scratch: Scratch, dtype: DTypeLike, resident_items: int = 0) -> None:
        self._scratch = scratch
        self.head = np.empty(resident_items, dtype)  # pages that are never written take no memory
        self.tail: Path | None = None
        self._length = 0
        self.dtype = self.head.dtype

    def __len__(self) -> int:
        return self._length

    @property
    def resident_bytes(self) -> int:
        return self.head[: self._length].nbytes

    def append(self, values: np.ndarray) -> None:
        self.write(self._length, values)

    def write(self, start: int, values: np.ndarray) -> None:
        room = self.head[start : start + len(values)]
        room[:] = values[: len(room)]
        if len(room) < len(values):
            mode, self.tail = "r+b" if self.tail else "wb", self.tail or self._scratch.new_path()
            with self._scratch.writing(), self.tail.open(mode) as file:
                file.seek(self._tail_position(start))
                file.write(np.ascontiguousarray(values[len(room) :], self.dtype).view(np.uint8).data)
        self._length = max(self._length, start + len(values))

    def read(self, start: int, stop: int) -> np.ndarray:
        resident = self.head[start:stop]
        if len(resident) == stop - start:
            return resident
        assert self.tail is not None
        values = np.empty(stop - start, self.dtype)
        values[: len(resident)] = resident
        with self.tail.open("rb") as file:
            file.seek(self._tail_position(start))
            file.readinto(values[len(resident) :].view(np.uint8).data)
        return values

    def discard(self) -> None:
        self.head = np.empty(0, self.dtype)
        if self.tail is not None:
            self.tail.unlink()
            self.tail = None

    def _tail_position(self, start: int) -> int:
        return max(start - len(self.head), 0) * self.dtype.itemsize
