"""What every verb starts with: a checked output, a scratch folder and a measured budget."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stream_cluster.formats.writers import STDOUT
from stream_cluster.runtime import jit, system
from stream_cluster.runtime.budget import Budget
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.publish import check_target
from stream_cluster.runtime.scratch import Scratch

PathLike = str | os.PathLike[str]
Size = str | int


class Run:
    def __init__(
        self, output: PathLike | None, memory: Size | None, tmp: PathLike | None, force: bool, progress: bool
    ) -> None:
        self.output: str | Path | None = None if output is None else STDOUT if output == STDOUT else Path(output)
        self.force = force
        self.progress = Progress(progress)
        self.protect(())
        self.scratch = Scratch(Path(tmp) if tmp is not None else self._default_tmp())
        if tmp is not None:
            _ = self.scratch.folder  # a bad --tmp fails now, and not hours in
        jit.start()
        self.budget = Budget.measure(memory)

    def protect(self, inputs: Iterable[Path]) -> None:
        """Refuse an output that cannot be published, or that would replace one of these inputs."""
        if isinstance(self.output, Path):
            check_target(self.output, self.force, inputs)

    def measure_again(self) -> None:
        """Count what has been imported since as resident."""
        self.budget = Budget.measure(self.budget.limit)

    def memory_summary(self) -> dict[str, Any]:
        return {"memory_budget_bytes": self.budget.limit, "peak_memory_bytes": system.peak_bytes()}

    def _default_tmp(self) -> Path:
        """The system's folder comes last, since it may be RAM."""
        if isinstance(self.output, Path):
            return self.output.resolve().parent
        return Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
