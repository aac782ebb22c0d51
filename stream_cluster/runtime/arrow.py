"""Zero-copy steps between NumPy and Arrow.

`pyarrow.array`, `pyarrow.scalar` and `Array.to_numpy` import pandas where it is installed, which costs 40 MB of the
budget. These do not. They take arrays without nulls.
"""

import numpy as np
import pyarrow as pa

_NUMBERS = {
    pa.from_numpy_dtype(np.dtype(code)): np.dtype(code)
    for code in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8")
}


def to_arrow(numbers: np.ndarray) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def to_numpy(numbers: pa.Array) -> np.ndarray:
    return _view(numbers.buffers()[1], _NUMBERS[numbers.type])[numbers.offset : numbers.offset + len(numbers)]


def text_to_arrow(offsets: np.ndarray, data: np.ndarray) -> pa.Array:
    """A `large_string` array whose i-th value is the UTF-8 in `data[offsets[i]:offsets[i + 1]]`; offsets are int64."""
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def text_to_numpy(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and bytes of a `large_string` array. The first offset need not be 0."""
    _, offsets, data = text.buffers()
    return _view(offsets, np.dtype(np.int64))[text.offset : text.offset + len(text) + 1], _view(data, np.dtype("u1"))


def _view(buffer: pa.Buffer | None, dtype: np.dtype) -> np.ndarray:
    """Always read-only, so that a kernel is compiled for one kind of array whoever made the buffer."""
    view = np.empty(0, dtype) if buffer is None else np.frombuffer(buffer, dtype, buffer.size // dtype.itemsize)
    view.flags.writeable = False
    return view
