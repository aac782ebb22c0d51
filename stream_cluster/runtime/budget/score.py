"""The memory that reading a clustering, `score` and `report` need."""

from stream_cluster.runtime.budget import LEAST_SORT_BYTES
from stream_cluster.runtime.sizes import MIB

OBJECT_BATCH = 1 << 13
OBJECT_BYTES = 8 * MIB
ZARR_TABLE_BYTES = 32 * MIB  # the library, and a chunk of names as Python strings
LISTING_CODE = 48 * MIB  # Arrow's compute functions, and what compiling leaves resident
JOIN_SORT_BYTES = 2 * LEAST_SORT_BYTES
_JOIN_BATCH_BYTES = 8 * MIB
_LISTED_NODE_BYTES = 14  # at worst a cluster for each node, with numbers so far apart that they need a hash table


def listing_need(nodes: int, buffer_bytes: int) -> int:
    """For reading a clustering and joining it to a store. The sorts have JOIN_SORT_BYTES of it."""
    return LISTING_CODE + buffer_bytes + JOIN_SORT_BYTES + _JOIN_BATCH_BYTES + nodes * _LISTED_NODE_BYTES
