"""The choices of a `cluster` run: checked, with their defaults filled in, and what they need of memory and disk."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stream_cluster.api.run import Size
from stream_cluster.runtime import budget
from stream_cluster.runtime.budget.cnm import cnm_need
from stream_cluster.runtime.errors import UsageError, require_choice
from stream_cluster.runtime.sizes import parse_size

_ALL = ("lrm", "modularity", "planted")
_OBJECTIVES = {"refined": _ALL, "gscarf": _ALL, "cnm": ("modularity", "lrm"), "hacd": ("merit",)}  # the default first


class Shape(NamedTuple):
    nodes: int
    arcs: int  # each edge at both its ends
    weighted: bool
    directed: bool


@dataclass
class Settings:
    method: str = "refined"
    objective: Any = None
    resolution: float = 1.0
    seed: int = 0
    init: Any = None
    max_size: int | None = None
    level: int = -1
    cache: Size | None = None
    tree: Any = None

    def __post_init__(self) -> None:
        require_choice("--method", self.method, tuple(_OBJECTIVES))
        if self.method == "hacd" and (self.objective is not None or self.resolution != 1):
            raise UsageError("--method hacd has a merit of its own; leave out --objective and --resolution")
        self.objective = self.objective or _OBJECTIVES[self.method][0]
        require_choice(f"with --method {self.method}, --objective", self.objective, _OBJECTIVES[self.method])
        if not isinstance(self.resolution, int | float | np.number) or not 1e-12 <= self.resolution <= 1e12:
            raise UsageError(f"--resolution is {self.resolution!r}; it must be a number above 0, from 1e-12 to 1e12")
        for flag, value in (("--seed", self.seed), ("--level", self.level)):
            if not isinstance(value, int | np.integer):
                raise UsageError(f"{flag} is {value!r}; it must be an integer")
        if self.max_size is not None and not (isinstance(self.max_size, int | np.integer) and self.max_size >= 1):
            raise UsageError(f"--max-size is {self.max_size!r}; it must be a whole number from 1")
        if self.tree is not None and self.method != "cnm":
            raise UsageError("only --method cnm has a merge tree; add that, or leave out --tree")
        self.resolution, self.seed, self.level = float(self.resolution), int(self.seed), int(self.level)
        self.max_size = self.max_size and int(self.max_size)
        asked = budget.DEFAULT_CACHE_BYTES if self.cache is None else parse_size(self.cache, "--cache")
        self.cache_bytes = min(asked, budget.LARGEST_CACHE_BYTES)

    def describe(self) -> dict[str, Any]:
        """All but the starting clusters that can change what the method finds."""
        return {name: getattr(self, name) for name in ("method", "objective", "resolution", "seed", "max_size")}

    def need(self, shape: Shape, suffix: str) -> int:
        writing = budget.labels_need(shape.nodes, suffix, self.init is not None)
        if self.method == "cnm":
            return max(cnm_need(*shape), cnm_need(0, 0, False, False) + writing)
        return budget.CLUSTER_CODE + max(budget.engine_need(*shape, self.cache_bytes), writing)

    def scratch(self, shape: Shape) -> int:
        if self.method == "cnm":
            return 2 * cnm_need(*shape)  # its checkpoints
        keeps_levels = self.objective in ("modularity", "merit")
        return budget.cluster_scratch(shape.nodes, shape.arcs, shape.directed, keeps_levels)
