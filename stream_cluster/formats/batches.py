"""Making the record batches that readers hand over."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from stream_cluster.formats.reader import BATCH_ROWS
from stream_cluster.runtime.arrow import to_arrow, to_numpy
from stream_cluster.runtime.budget import MAX_NODES
from stream_cluster.runtime.errors import InputError

DIRECTION_IGNORED = "the input says that it is directed; direction is ignored without --directed"
WEIGHT_RULE = "weights must be finite numbers that are not negative. Correct it, or pass --weights none"

Column: TypeAlias = np.ndarray | pa.Array


def record_batch(**columns: Column | None) -> pa.RecordBatch:
    given = {name: column for name, column in columns.items() if column is not None}
    arrays = [to_arrow(column) if isinstance(column, np.ndarray) else column for column in given.values()]
    return pa.RecordBatch.from_arrays(arrays, names=list(given))


def edge_batch(
    source: Column, target: Column, weight: np.ndarray | None = None, keep: np.ndarray | None = None
) -> pa.RecordBatch:
    """The edges, or those of them that the mask `keep` picks. Only NumPy columns can be masked."""
    if keep is not None:
        source, target, weight = source[keep], target[keep], None if weight is None else weight[keep]
    return record_batch(source=source, target=target, weight=weight)


def edge_batches(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray | None, both_ways: bool
) -> Iterator[pa.RecordBatch]:
    """The edges and then, if `both_ways`, their reverses. A loop is its own reverse."""
    yield edge_batch(source, target, weight)
    if both_ways:
        yield edge_batch(target, source, weight, keep=source != target)


def node_range(first: int, count: int) -> Iterator[pa.RecordBatch]:
    for start in range(first, first + count, BATCH_ROWS):
        yield record_batch(node=np.arange(start, min(start + BATCH_ROWS, first + count), dtype=np.int64))


def checked_node_count(name: str, count: int, line: int | None = None) -> int:
    if not 0 <= count <= MAX_NODES:
        raise InputError(name, f"it declares {count:,} nodes, and the limit is {MAX_NODES:,}. Check the count", line)
    return count


def first_true(mask: np.ndarray) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def first_bad_weight(weights: np.ndarray) -> int | None:
    return first_true(~((weights >= 0) & (weights < np.inf)))


def parse_floats(text: pa.Array) -> np.ndarray:
    """From the first value that is no number on, all are NaN."""
    try:
        return to_numpy(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        if len(text) == 1:
            return np.full(1, np.nan)
    half = len(text) // 2
    front = parse_floats(text[:half])
    return np.concatenate(
        [front, np.full(len(text) - half, np.nan) if np.isnan(front[-1]) else parse_floats(text[half:])]
    )
