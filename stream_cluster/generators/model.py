"""What the models share: the reader interface over plain arrays, and random numbers that depend only on the seed."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from stream_cluster.formats.reader import BATCH_ROWS, Detected, Reader
from stream_cluster.runtime.arrow import to_arrow
from stream_cluster.runtime.bits import scramble
from stream_cluster.runtime.budget import MAX_NODES
from stream_cluster.runtime.errors import UsageError
from stream_cluster.runtime.jit import inline
from stream_cluster.runtime.sizes import MIB

Edges = tuple[np.ndarray, np.ndarray]


class Model(Reader):
    """A graph on the nodes 0 to `nodes` - 1."""

    def __init__(self, name: str, nodes: int, edges: int | None, table_bytes: int) -> None:
        require(2 <= nodes <= MAX_NODES, f"a graph needs from 2 to {MAX_NODES:,} nodes, and this would have {nodes:,}")
        self.name, self.paths, self.detected = f"the generated {name} graph", [], Detected("generated")
        self.nodes = self.exact_nodes = nodes
        self.expected_edges = edges
        self.buffer_bytes = table_bytes + 12 * MIB
        self._given = 0

    @abstractmethod
    def edges(self) -> Iterator[Edges]:
        """At most BATCH_ROWS at a time, as int64. Each batch may be overwritten by the next."""

    def communities(self) -> Iterator[np.ndarray]:
        """Each node's planted community, by ascending id."""
        raise NotImplementedError

    def node_ranges(self) -> Iterator[np.ndarray]:
        for start in range(0, self.nodes, BATCH_ROWS):
            yield np.arange(start, min(start + BATCH_ROWS, self.nodes))

    def progress(self) -> float | None:
        return self._given / self.expected_edges if self.expected_edges else None

    def batches(self) -> Iterator[pa.RecordBatch]:
        for nodes in self.node_ranges():
            yield pa.RecordBatch.from_arrays([to_arrow(nodes)], ["node"])
        for sources, targets in self.edges():
            self._given += len(sources)
            yield pa.RecordBatch.from_arrays([to_arrow(sources), to_arrow(targets)], ["source", "target"])


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise UsageError(problem)


def new_stream(seed: int, purpose: int) -> np.ndarray:
    return np.random.SeedSequence([seed % 2**64, purpose]).generate_state(1, np.uint64)


@inline
def uniform(stream: np.ndarray) -> float:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(stream[0]) >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: np.ndarray, bound: int) -> int:
    return int(uniform(stream) * bound)
