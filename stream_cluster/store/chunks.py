"""One-dimensional Zarr arrays, read and written a chunk at a time.

Zarr writes the metadata. The chunks pass through here, straight to and from reused buffers: that is twice as fast,
starts no threads, and makes a missing or damaged chunk an error, where Zarr would read zeros.
"""

import json
import struct
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
from numpy.typing import DTypeLike

from stream_cluster.runtime import codec
from stream_cluster.runtime.errors import StoreError

_CHECKSUM = struct.Struct("<I")
CURE = "Restore the store from a copy, or convert the graph again."


def read_metadata(folder: Path) -> dict[str, Any]:
    path = folder / "zarr.json"
    try:
        metadata = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise StoreError(f"{path} is missing or damaged. {CURE}") from error
    if not isinstance(metadata, dict):
        raise StoreError(f"{path} is damaged. {CURE}")
    return metadata


def create_group(folder: Path, attributes: dict[str, Any]) -> None:
    import zarr

    zarr.create_group(folder, zarr_format=3, attributes=attributes)


def create_array(folder: Path, dtype: DTypeLike, length: int, chunk: int, checksums: list[int], fill: Any) -> None:
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec

    zarr.create_array(
        str(folder),
        shape=(length,),
        chunks=(chunk,),
        dtype=dtype,
        fill_value=fill,
        compressors=[BloscCodec(cname="lz4", clevel=codec.LEVEL, shuffle="shuffle"), Crc32cCodec()],
        attributes={
            "encoding-type": "string-array" if dtype is str else "array",
            "encoding-version": "0.2.0",
            # A chunk's own checksum cannot tell that it was swapped for another.
            "crc32c": np.array(checksums, ">u4").tobytes().hex(),
        },
    )


def write_chunk(folder: Path, number: int, content: np.ndarray) -> int:
    packed = codec.compress(content)
    checksum = google_crc32c.value(packed)
    (folder / "c").mkdir(parents=True, exist_ok=True)
    with (folder / "c" / str(number)).open("wb") as file:
        file.write(packed)
        file.write(_CHECKSUM.pack(checksum))
    return checksum


class ArrayWriter:
    def __init__(self, folder: Path, dtype: DTypeLike, chunk: int) -> None:
        self._folder = folder
        self._buffer = np.empty(chunk, dtype)
        self._held = 0
        self._length = 0
        self._checksums: list[int] = []

    def append(self, values: np.ndarray) -> None:
        self._length += len(values)
        while len(values):
            room = self._buffer[self._held : self._held + len(values)]
            room[:] = values[: len(room)]
            values = values[len(room) :]
            self._held += len(room)
            if self._held == len(self._buffer):
                self._flush()

    def close(self) -> None:
        if not self._checksums:  # a short array is one chunk of its own length
            self._buffer = self._buffer[: max(self._held, 1)]
        if self._held:
            self._buffer[self._held :] = 0
            self._flush()
        create_array(self._folder, self._buffer.dtype, self._length, len(self._buffer), self._checksums, 0)

    def _flush(self) -> None:
        self._checksums.append(write_chunk(self._folder, len(self._checksums), self._buffer))
        self._held = 0


class ArrayReader:
    """Reads ranges through a window of chunks, so that going from front to back decodes each chunk once."""

    def __init__(self, folder: Path, length: int | None = None) -> None:
        self._folder = folder
        metadata = read_metadata(folder)
        try:
            (self._length,) = metadata["shape"]
            (self._chunk,) = metadata["chunk_grid"]["configuration"]["chunk_shape"]
            self.dtype = np.dtype(metadata["data_type"])
            self.checksums = np.frombuffer(bytes.fromhex(metadata["attributes"]["crc32c"]), ">u4")
            whole = len(self.checksums) == -(-self._length // self._chunk) and length in (None, self._length)
        except (KeyError, TypeError, ValueError, ZeroDivisionError):
            whole = False
        if not whole:
            raise StoreError(f"{folder / 'zarr.json'} is damaged. {CURE}")
        self._window = np.empty(0, self.dtype)
        self._start = self._stop = 0  # the range that the window holds

    def __len__(self) -> int:
        return self._length

    def read(self, start: int, stop: int) -> np.ndarray:
        """A view that the next read may overwrite."""
        if not 0 <= start <= stop <= self._length:
            raise StoreError(f"{self._folder} does not match the rest of its store. {CURE}")
        if start < stop and (start < self._start or stop > self._stop):
            self._slide(start, stop)
        return self._window[start - self._start : stop - self._start] if start < stop else self._window[:0]

    def _slide(self, start: int, stop: int) -> None:
        kept = self._window[start - self._start : self._stop - self._start]
        if not self._start <= start < self._stop:
            kept, start = kept[:0], start - start % self._chunk
        end = stop + -stop % self._chunk
        if len(self._window) < end - start:
            self._window = np.empty(end - start + -(end - start) % self._chunk, self.dtype)
        self._window[: len(kept)] = kept
        self._start = self._stop = start
        for position in range(start + len(kept), end, self._chunk):
            self._decode(position // self._chunk, self._window[position - start :][: self._chunk])
        self._stop = end

    def _decode(self, number: int, into: np.ndarray) -> None:
        path = self._folder / "c" / str(number)
        try:
            content = path.read_bytes()
        except OSError as error:
            raise StoreError(f"cannot read {path}: {error.strerror}. {CURE}") from error
        packed = np.frombuffer(content, np.uint8)[: -_CHECKSUM.size]
        checksum = int(self.checksums[number])
        intact = content.endswith(_CHECKSUM.pack(checksum)) and google_crc32c.value(packed) == checksum
        if not intact or int.from_bytes(content[4:8], "little") != into.nbytes:  # Blosc's header gives the size
            raise StoreError(f"{path} is damaged. {CURE}")
        codec.decompress_into(packed, into)
