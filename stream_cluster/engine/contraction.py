"""Folds each cluster into one node of a new, weighted level: gScarf's subgraph folding, as an external sort.

Each edge between two clusters is sorted once, by its pair of clusters. Weights are integers, so their sums, and with
them the new level, are the same in memory and through scratch.

A link that is faint for both its clusters is left out. It could not make them merge, and in a social graph such links
are nearly all there are. Volumes still count it, and the last pass counts the inner weights afresh.
"""

import numpy as np

from stream_cluster.engine.levels import FoldedColumns, FoldedLevel, Level
from stream_cluster.engine.table import Partition
from stream_cluster.runtime.budget import BLOCK_ARCS, FoldingShares
from stream_cluster.runtime.jit import kernel, prefetch
from stream_cluster.runtime.pairs import PairCode, RowCutter
from stream_cluster.runtime.progress import Advance
from stream_cluster.runtime.repeats import merge_repeats
from stream_cluster.runtime.scratch import Scratch
from stream_cluster.runtime.sorter import Sorter
from stream_cluster.store.blocks import Block

_AHEAD = 48


def contract(
    level: Level, partition: Partition, faint: float, memory: FoldingShares, scratch: Scratch, advance: Advance
) -> FoldedLevel:
    """The partition has no empty cluster. A link is faint below the share `faint` of the smaller cluster's volume."""
    volumes = partition.clusters.records["volume"]
    code = PairCode(len(volumes))
    edges = Sorter(scratch, memory.edge_sort, level.arcs // 2, np.int64 if level.weighted else None)
    keys = np.empty(min(level.arcs, BLOCK_ARCS) + 1, np.uint64)
    weights = np.empty(len(keys) if level.weighted else 0, np.int64)
    for block, _ in level.blocks(advance):
        count = _edges_between_clusters(block, partition.labels, code.bits, keys, weights)
        edges.add(keys[:count], weights[:count])
    del keys, weights

    arcs = Sorter(scratch, memory.arc_sort, 2 * edges.count, np.int64)
    for keys, weights in merge_repeats(edges.batches(), "sum"):
        first, second = code.first(keys), code.second(keys)
        kept = np.flatnonzero(weights >= faint * np.minimum(volumes[first], volumes[second]))
        arcs.add(keys[kept], weights[kept])
        arcs.add(code.pack(second[kept], first[kept]), weights[kept])

    columns = FoldedColumns(scratch, memory.level, partition.clusters, arcs.count)
    cutter = RowCutter(len(volumes), columns.indptr.append, columns.indices.append)
    for keys, weights in arcs.batches():
        cutter.add(keys)
        columns.weights.append(weights)
    cutter.close()
    return FoldedLevel(columns)


@kernel
def _edges_between_clusters(block: Block, labels: np.ndarray, bits: int, keys: np.ndarray, weights: np.ndarray) -> int:
    # Each edge is taken at its later row only. Listing those first lets the second loop prefetch no label in vain.
    listed = 0
    for row in range(len(block.offsets) - 1):
        node = block.first_row + row
        own = np.uint64(labels[node]) << np.uint64(32)
        for arc in range(block.offsets[row], block.offsets[row + 1]):
            neighbour = block.neighbours[np.uint64(arc)]
            keys[np.uint64(listed)] = own | np.uint64(neighbour)
            if len(weights):
                weights[np.uint64(listed)] = block.weights[np.uint64(arc)]
            listed += neighbour < node
    count = 0
    for entry in range(listed):
        prefetch(labels, np.uint32(keys[np.uint64(min(entry + _AHEAD, listed - 1))]))
        own, other = keys[entry] >> np.uint64(32), np.uint64(labels[np.uint32(keys[entry])])
        keys[np.uint64(count)] = min(own, other) << bits | max(own, other)
        if len(weights):
            weights[np.uint64(count)] = weights[entry]
        count += own != other
    return count
