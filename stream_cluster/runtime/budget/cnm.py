"""The memory that `--method cnm` needs. It holds every edge, and has no use for spare memory or scratch."""

from stream_cluster.runtime.budget import SKEW_BYTES, block_bytes
from stream_cluster.runtime.sizes import MIB

MAX_EDGES = 2**32 - 2
CNM_CODE = 56 * MIB  # what compiling its kernels leaves resident, measured
LINK_BYTES = 48
NODE_BYTES = 76  # totals 48, heap 20, merge 8
_LOADING_NODE_BYTES = 24  # the starting cluster 4, the node's own totals 20
MERGES_NODE_BYTES = 8  # all that outlives the run
LINKAGE_NODE_BYTES = 16  # while the tree is written


def cnm_need(nodes: int, arcs: int, weighted: bool, directed: bool) -> int:
    """`arcs` counts each edge at both its ends. The nodes' own totals are freed before the links are touched."""
    skew = SKEW_BYTES * directed
    links = (arcs // 2 + 1) * (LINK_BYTES + skew)
    loading = max(nodes * (_LOADING_NODE_BYTES + skew), 4 * nodes + links)
    return CNM_CODE + nodes * NODE_BYTES + loading + block_bytes(arcs, weighted, directed)
