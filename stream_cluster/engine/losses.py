"""Takes back the merges on a folded level that did not pay. It takes 8 bytes a cluster."""

from collections.abc import Iterator

import numpy as np

from stream_cluster.engine.levels import FoldedLevel
from stream_cluster.engine.objective import Objective, expected_weight, signed_likelihood
from stream_cluster.engine.table import Partition, Totals, skew_at
from stream_cluster.runtime.budget import BLOCK_ROWS
from stream_cluster.runtime.jit import inline, kernel


def undo_losses(level: FoldedLevel, partition: Partition, objective: Objective) -> None:
    """Dissolve each cluster whose likelihood is no more than its nodes' alone. There must be room for all to leave."""

    def parts() -> Iterator[tuple[np.ndarray, Totals]]:
        for start in range(0, level.nodes, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, level.nodes)
            yield partition.labels[start:stop], level.node_totals(start, stop)

    gains = np.zeros(partition.unused[0])
    for start in range(0, len(gains), BLOCK_ROWS):
        numbers = np.arange(start, min(start + BLOCK_ROWS, len(gains)), dtype=np.uint32)
        _add_scores(numbers, Totals(*(column[start:] for column in partition.clusters)), objective, 1.0, gains)
    for labels, nodes in parts():
        _add_scores(labels, nodes, objective, -1.0, gains)
    for labels, nodes in parts():
        _dissolve(labels, nodes, gains, partition)


@inline
def _copy(source: Totals, index: int, target: Totals, place: int) -> None:
    target.records[place] = source.records[index]
    if len(target.skews):
        target.skews[place] = source.skews[index]


@kernel
def _add_scores(labels: np.ndarray, groups: Totals, objective: Objective, sign: float, gains: np.ndarray) -> None:
    for item in range(len(labels)):
        expected = expected_weight(objective, groups.records[item]["volume"], skew_at(groups.skews, item))
        gains[labels[item]] += sign * signed_likelihood(float(groups.records[item]["inner"]), expected)


@kernel
def _dissolve(labels: np.ndarray, nodes: Totals, gains: np.ndarray, partition: Partition) -> None:
    for node in range(len(labels)):
        cluster = labels[node]
        if gains[cluster] <= 0:
            partition.clusters.records[cluster]["size"] -= nodes.records[node]["size"]
            if partition.clusters.records[cluster]["size"]:  # the last to leave keeps the number
                labels[node] = partition.unused[0]
                partition.unused[0] += 1
            _copy(nodes, node, partition.clusters, labels[node])
