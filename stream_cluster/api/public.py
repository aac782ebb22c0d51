"""The functions that `import stream_cluster` offers."""

from typing import Any, Literal, TypedDict, Unpack

from stream_cluster.api import cluster as cluster_verb
from stream_cluster.api import convert as convert_verb
from stream_cluster.api.graph import Graph
from stream_cluster.api.result import Clustering
from stream_cluster.api.run import PathLike, Run, Size
from stream_cluster.api.settings import Settings
from stream_cluster.runtime.remote import locate
from stream_cluster.store.graph import Store


class Reading(TypedDict, total=False):
    """How to read a graph that is not a store yet. Each is the flag of the same name; None is its default."""

    format: str | None
    directed: bool
    weights: str | int
    loops: Literal["drop", "keep"]
    duplicates: Literal["one", "sum", "max"] | None
    source: str | int | None
    target: str | int | None
    node_list: PathLike | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    decimal: str | None
    comments: str | None


_DEFAULTS = {"directed": False, "weights": "auto", "loops": "drop"}


def convert(
    inputs: Any,
    output: PathLike,
    *,
    memory: Size | None = None,
    tmp: PathLike | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Graph:
    """Turn a graph into a store at `output`.

    `inputs` is a file, folder or glob, a list of those, or a graph in memory: a SciPy sparse matrix, a NumPy array of
    edges, an Arrow table or anything that offers one, or a NetworkX or igraph graph. `memory` caps the peak resident
    memory of the whole process, with whatever it holds already. `scheduler` is as for `cluster`.
    """
    run = Run(output, memory, tmp, force, progress, threads=threads, scheduler=scheduler)
    convert_verb.convert(inputs, _given(reading), run)
    return open(output)


def open(path: PathLike) -> Graph:
    """Open a store. Only its counts are read."""
    return Graph(Store(locate(path)))


def cluster(
    graph: Any,
    *,
    method: Literal["refined", "gscarf", "cnm", "hacd"] = "refined",
    objective: Literal["lrm", "modularity", "planted"] | None = None,
    resolution: float = 1.0,
    seed: int = 0,
    init: Any = None,
    max_size: int | None = None,
    level: int = -1,
    tree: PathLike | None = None,
    force: bool = False,
    cache: Size | None = None,
    memory: Size | None = None,
    tmp: PathLike | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Clustering:
    """Find a cluster for every node of a store, or of anything that `convert` reads.

    `objective` defaults to lrm, or to modularity for cnm. `init` is an earlier result, or any clustering that `score`
    reads. `tree` is a file for cnm's merge tree, which `force` lets it replace. `scheduler` is the address of a Dask
    scheduler, or "local" to start one; `memory` is then for each worker.
    """
    settings = Settings(method, objective, resolution, seed, init, max_size, level, cache, tree)
    run = Run(None, memory, tmp, force, progress, threads=threads, scheduler=scheduler)
    return Clustering(*cluster_verb.cluster(graph, _given(reading), settings, run), run.budget.limit, tmp)


def _given(reading: Reading) -> dict[str, Any]:
    for name in reading.keys() - Reading.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    return {name: value for name, value in reading.items() if value is not None and value != _DEFAULTS.get(name)}
