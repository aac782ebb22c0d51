"""The memory arithmetic: what each command needs at the least, and the size of every buffer.

    budget = resident at the start + code loaded later + numbers per node + fixed buffers + spare

The first is measured. The next three make a command's `Need`. The spare goes to the buffers that can grow: sort runs,
contracted levels and kept blocks. Their sizes change the speed of a run and never its result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from stream_cluster.runtime import system
from stream_cluster.runtime.code_pages import released_bytes
from stream_cluster.runtime.errors import BudgetError
from stream_cluster.runtime.sizes import KIB, MIB, format_size, parse_size

MAX_NODES = 2**32 - 2

# Fixed sizes, in items. The first three are part of the method: changing them can change results.
BLOCK_ARCS = 1 << 18
LINK_CLUSTERS = 1 << 16
BLOCK_ROWS = 1 << 16
CHUNK_ARCS = 1 << 18
CHUNK_NODES = 1 << 16
SORT_BATCH = 1 << 16
SORT_FRAME = 1 << 15
TEXT_BATCH_BYTES = MIB

DEFAULT_SHARE = 0.8
DEFAULT_CACHE_BYTES = 256 * KIB
LARGEST_CACHE_BYTES = 32 * MIB  # past the processor's own cache, a lookup costs more than the logarithm that it saves
LEAST_SORT_BYTES = 8 * MIB
_LONGEST_RUN = 1 << 27  # a longer sort would keep a signal waiting
_WIDEST_MERGE = 64
_START_JITTER = 3 * MIB  # the resident size after the same imports varies a little from run to run

# What compiling a command's kernels leaves resident, and what an output's library takes, both measured.
CONVERT_CODE = 24 * MIB
CLUSTER_CODE = 26 * MIB
INIT_CODE = 32 * MIB
GENERATE_CODE = 20 * MIB
EXPORT_CODE = 16 * MIB
OUTPUT_CODE = 12 * MIB
PARQUET_CODE = 32 * MIB

CLUSTER_NODE_BYTES = 25  # label 4, patience 1, inner weight 8, volume 8, size 4
SKEW_BYTES = 8
ROW_MAP_BYTES = 4
SPARSE_ID_BYTES = 14  # the sorted id, and a slot and a half of its hash table

Later = Callable[
    [int, bool, bool], int
]  # the need of a later step, from the nodes, whether weighted and whether directed


@dataclass(frozen=True)
class Budget:
    limit: int
    resident: int

    @classmethod
    def measure(cls, memory: str | int | None) -> "Budget":
        limit = int(DEFAULT_SHARE * system.available_bytes()) if memory is None else parse_size(memory, "--memory")
        system.release_memory()
        return cls(limit, system.resident_bytes() + released_bytes())

    def minimum(self, need: int) -> int:
        """A budget at which another process like this one meets the need, in whole MiB."""
        return math.ceil((self.resident + need + _START_JITTER) / MIB) * MIB

    def spare(self, need: int, work: str, enough: int = 0) -> int:
        """What is left when the need is met. `enough` is a need that is sure to do, where `need` may yet grow."""
        spare = self.limit - self.resident - need
        if spare < 0:
            raise BudgetError(
                f"a budget of {format_size(self.limit)} is too small to {work}; "
                f"use --memory {format_size(self.minimum(max(need, enough)))}"
            )
        return spare


def sort_capacity(memory: int, valued: bool) -> int:
    return min(memory // (32 if valued else 8), _LONGEST_RUN)


def sort_fan_in(memory: int, valued: bool) -> int:
    """A merge holds a frame of each run, the next ones, the merged batch and the one before it, and sorts that."""
    return max(2, min(memory // (SORT_FRAME * (80 if valued else 32)), _WIDEST_MERGE))


def text_batch_limits(memory: int) -> tuple[int, int]:
    """The count and the bytes of strings to sort at once. Arrow's hash table and its strings both grow by doubling."""
    return memory // 2 // 192, memory // 2 // 5


def block_bytes(arcs: int, weighted: bool, directed: bool) -> int:
    """The buffers that turn chunks into blocks: two chunks of each array, one as it is on disk, and the block."""
    per_arc = (12 + 32 * weighted) * (1 + directed) + (4 + 8 * weighted) * directed
    return min(arcs, CHUNK_ARCS) * per_arc + min(arcs, BLOCK_ROWS) * 80


def convert_need(nodes: int, lookup_bytes: int) -> int:
    """The table that looks ids up is freed before the one that holds the rows is made."""
    return max(lookup_bytes, nodes * ROW_MAP_BYTES) + LEAST_SORT_BYTES + 12 * MIB


def output_need(nodes: int, suffix: str) -> int:
    """For writing `nodes` labels, which are in memory already."""
    if suffix == ".cmty":
        return OUTPUT_CODE + 8 * nodes + LEAST_SORT_BYTES
    return OUTPUT_CODE + PARQUET_CODE * (suffix == ".parquet")


def export_need(nodes: int, weighted: bool, suffix: str) -> int:
    writer = max(output_need(0, suffix), output_need(0, ".parquet") * weighted)  # Arrow spells the weights
    return EXPORT_CODE + writer + 8 * nodes + 2 * LEAST_SORT_BYTES + block_bytes(CHUNK_ARCS, weighted, False)


def node_bytes(directed: bool) -> int:
    return CLUSTER_NODE_BYTES + SKEW_BYTES * directed


def kept_block_bytes(spare: int) -> int:
    return spare * 2 // 3


class FoldingShares(NamedTuple):
    edge_sort: int
    arc_sort: int
    level: int
    label_map: int


def folding_shares(spare: int, freed: int, in_levels: int, in_label_maps: int) -> FoldingShares:
    """`freed` is what the folded-node table has given back since it had a cluster for every original node."""
    eighth = (spare + freed) // 8
    level, label_map = (2 * eighth - in_levels) * 2 // 3, min(eighth, spare // 2) - in_label_maps
    return FoldingShares(3 * eighth + LEAST_SORT_BYTES, 2 * eighth + LEAST_SORT_BYTES, max(level, 0), max(label_map, 0))


def thread_bytes(weighted: bool, directed: bool) -> int:
    """What a pass takes for each thread past the first: its blocks, and what it makes of them."""
    return 2 * block_bytes(BLOCK_ARCS, weighted, directed) + BLOCK_ARCS * 32


def engine_need(nodes: int, arcs: int, weighted: bool, directed: bool, cache_bytes: int) -> int:
    """`arcs` counts each edge at both its ends."""
    links = min(nodes, LINK_CLUSTERS) * 64 + min(nodes, BLOCK_ARCS) * (4 + 8 * weighted)
    contraction = min(arcs * 64, 2 * LEAST_SORT_BYTES + BLOCK_ARCS * 40)
    return nodes * node_bytes(directed) + block_bytes(arcs, weighted, directed) + links + contraction + cache_bytes


def labels_need(nodes: int, suffix: str, inherited: bool) -> int:
    """For writing, after the engine's memory is given back. Numbers from an earlier result are int64."""
    return (4 + 8 * inherited) * nodes + output_need(nodes, suffix)


def cluster_scratch(nodes: int, arcs: int, directed: bool, keeps_levels: bool) -> int:
    """The most that a contraction can hold on disk: when no edge is inside a cluster, and none is faint.

    It is then a level that is read (12 bytes an arc) beside sorted runs (16) and the level that is written (12).
    Two checkpoints may each hold the folded-node table.
    """
    return (40 + 12 * keeps_levels) * arcs + nodes * (64 + 2 * SKEW_BYTES * directed + 2 * node_bytes(directed))
