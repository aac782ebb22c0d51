"""From a CLUSTERS argument, be it a path, a result or another Python object, to the clusters of a store's rows."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from stream_cluster.api.result import Clustering
from stream_cluster.api.run import Run
from stream_cluster.quality.listing import Batch, Listing
from stream_cluster.quality.listing.files import open_files
from stream_cluster.quality.memberships import Memberships
from stream_cluster.runtime.budget.score import JOIN_SORT_BYTES, OBJECT_BYTES, listing_need
from stream_cluster.runtime.system import release_memory
from stream_cluster.runtime.text import count_ids
from stream_cluster.store.graph import Store


def open_clusters(given: Any, run: Run, name: str = "the clusters") -> Listing:
    """Reads only the start, so call it before the graph is converted. `name` is what errors call an object."""
    if isinstance(given, Clustering):
        return Listing(name, _result_batches(given), OBJECT_BYTES)
    if hasattr(given, "labels") and hasattr(given, "nodes") and hasattr(given, "scores"):  # the result of `top`
        given = given.nodes, given.labels
    paths = given if isinstance(given, list) and given and isinstance(given[0], os.PathLike) else [given]
    if isinstance(paths[0], str | os.PathLike):
        listing = open_files(paths, run.scratch.folder)
        run.protect(listing.paths)
        return listing
    from stream_cluster.quality.listing.objects import open_object

    return open_object(given, name)


def join_clusters(listing: Listing, store: Store, run: Run, later: int = 0, held: int = 0) -> Memberships:
    """`later` is a need that is sure to do for the rest of the run, so that a refusal names a budget for all of it.

    `held` is the memory that has been taken since the budget was measured.
    """
    need = held + listing_need(store.facts.nodes, listing.buffer_bytes)
    spare = run.budget.spare(need, f"read {listing.name}", later)
    memberships = Memberships(listing, store, spare + JOIN_SORT_BYTES, run.scratch, run.progress)
    release_memory(collect=True)
    return memberships


def _result_batches(result: Clustering) -> Iterator[Batch]:
    done = 0
    for nodes in result._ids.ascending():  # `nodes` would hold every id at once
        yield nodes, result.labels[done : done + count_ids(nodes)].astype(np.int64)
        done += count_ids(nodes)
