"""Find the communities in huge graphs, on one core, inside a memory budget.

The names in `__all__` are the whole public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from stream_cluster.runtime.errors import StreamClusterError

if TYPE_CHECKING:
    from stream_cluster.api.public import Clustering, Graph, cluster, convert, open

__version__ = "0.1.0"
__all__ = ["Clustering", "Graph", "StreamClusterError", "cluster", "convert", "open"]


def __getattr__(name: str) -> Any:
    """Import NumPy and numba on first use, so that `--help` does not wait for them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from stream_cluster.api import public

    return getattr(public, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
