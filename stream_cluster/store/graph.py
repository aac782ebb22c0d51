"""A store on disk: what it says about its graph, and readers for its arrays. `docs/store-format.md` has the layout."""

import functools
import hashlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import google_crc32c

from stream_cluster.runtime.errors import StoreError
from stream_cluster.store.chunks import CURE, ArrayReader, create_group, read_metadata

FORMAT_VERSION = 1
INCOMING = "incoming"


@dataclass(frozen=True)
class Facts:
    nodes: int
    edges: int  # arcs, when directed
    arcs: int  # the length of `indices`
    directed: bool
    weighted: bool
    loops: int
    loops_dropped: int
    duplicates_merged: int
    zero_weights_dropped: int
    mean_weight: float
    largest_weight: float
    largest_degree: int
    id_type: str  # int64, uint64 or text
    buckets: list[
        int
    ]  # bucket 0 is the rows without arcs; bucket b has degrees from 2^(b-1); each entry is a first row
    input: dict[str, Any]  # what the reader detected

    @property
    def stored_arcs(self) -> int:
        return self.arcs * (1 + self.directed)


class Csr(NamedTuple):
    indptr: ArrayReader
    indices: ArrayReader
    data: ArrayReader | None


def is_store(path: object) -> bool:
    """Whether a path is meant as a store, whole or not."""
    if not isinstance(path, str | os.PathLike):
        return False
    return any(os.path.exists(os.path.join(path, name)) for name in ("zarr.json", "indptr/zarr.json"))


def create_csr_group(folder: Path, nodes: int, facts: Facts | None = None) -> None:
    attributes: dict[str, Any] = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": [nodes, nodes]}
    if facts is not None:
        record = {"format_version": FORMAT_VERSION, **asdict(facts)}
        attributes["stream_cluster"] = {**record, "crc32c": _checksum(record)}
    create_group(folder, attributes)


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        if not is_store(path):
            problem = "is not a store" if path.exists() else "does not exist"
            raise StoreError(f"{path} {problem}; make a store with `stream-cluster convert`")
        attributes = read_metadata(path).get("attributes")
        record = attributes.get("stream_cluster") if isinstance(attributes, dict) else None
        if not isinstance(record, dict) or "content" in record:
            raise StoreError(f"{path} is Zarr, but not a graph store; make one with `stream-cluster convert`")
        version = record.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}, and this stream-cluster reads up to {FORMAT_VERSION}; upgrade it"
            )
        if record.pop("crc32c", None) != _checksum(record):
            raise StoreError(f"{path / 'zarr.json'} is damaged. {CURE}")
        del record["format_version"]
        self.facts = Facts(**record)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the graph, from its chunks' checksums. The input's format and line order do not change it."""
        facts = self.facts
        ids = ("by_id/offsets", "by_id/bytes") if facts.id_type == "text" else ("by_id/ids",)
        arrays = [*(array for array in self.csr() if array is not None), *map(self.array, ("by_id/rows", *ids))]
        digest = hashlib.blake2b(
            f"{facts.nodes} {facts.arcs} {facts.directed} {facts.id_type}".encode(), digest_size=16
        )
        for array in arrays:
            digest.update(array.checksums.tobytes())
        return digest.hexdigest()

    def array(self, name: str, length: int | None = None) -> ArrayReader:
        return ArrayReader(self.path / name, length)

    def csr(self, group: str = ".") -> Csr:
        facts = self.facts
        return Csr(
            self.array(f"{group}/indptr", facts.nodes + 1),
            self.array(f"{group}/indices", facts.arcs),
            self.array(f"{group}/data", facts.arcs) if facts.weighted else None,
        )

    def sides(self) -> list[Csr]:
        """The arrays that together give every arc at each of its ends."""
        return [self.csr(), self.csr(INCOMING)] if self.facts.directed else [self.csr()]


def _checksum(record: dict[str, Any]) -> int:
    return google_crc32c.value(json.dumps(record, sort_keys=True).encode())
