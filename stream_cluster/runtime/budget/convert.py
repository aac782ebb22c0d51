"""How a conversion shares out the memory that it has for sorting. None of this changes the store's bytes."""

from typing import NamedTuple

from stream_cluster.runtime.budget import LEAST_SORT_BYTES, SORT_BATCH, sort_capacity
from stream_cluster.runtime.sizes import MIB

MOST_PARTITIONS = 256
PARTITION_RECORDS = 1 << 20  # few enough to sort in the processor's cache, and to lose little to a kill
_THREAD_BYTES = 16 * MIB  # the batches that one more thread has in hand
VERIFY_NEED = 48 * MIB  # its kernels when they are compiled, and a few chunks of each array


class Shares(NamedTuple):
    threads: int  # fewer than were asked for, if the memory is short
    whole: int  # for a step that has one large buffer
    each: int  # for each thread's sort, and for the one whose result is in hand


def shares(memory: int, threads: int) -> Shares:
    threads = min(threads, 1 + (memory - LEAST_SORT_BYTES) // (_THREAD_BYTES + LEAST_SORT_BYTES))
    whole = memory - (threads - 1) * _THREAD_BYTES
    return Shares(threads, whole, whole // (threads + (threads > 1)))


def partition_count(records: int, memory: int, valued: bool) -> int:
    """A power of two. Partitions are not all of one size, so the mean one takes half the memory at most."""
    size = min(PARTITION_RECORDS, sort_capacity(memory, valued) // 2)
    return min(1 << (max(records - 1, 0) // size).bit_length(), MOST_PARTITIONS)


def frame_records(partitions: int, memory: int, valued: bool) -> int:
    """The records that a partition gathers before it writes them. A power of two would share cache sets."""
    return min(SORT_BATCH, memory // (partitions * (16 if valued else 8))) - 8
