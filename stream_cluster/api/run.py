"""What every verb starts with: a checked output, a scratch folder and a measured budget."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from stream_cluster import __version__
from stream_cluster.formats.writers import STDOUT
from stream_cluster.runtime import jit, system
from stream_cluster.runtime.budget import Budget
from stream_cluster.runtime.checkpoint import Checkpoint
from stream_cluster.runtime.errors import UsageError
from stream_cluster.runtime.folders import WorkFolder
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.publish import check_target, default_tmp, publishing
from stream_cluster.runtime.remote import Location, Name, Url, locate, reserved_bytes, without_credentials
from stream_cluster.runtime.scratch import Scratch
from stream_cluster.store.graph import FORMAT_VERSION, Store

PathLike = str | os.PathLike[str]
Size = str | int


class Run:
    def __init__(
        self,
        output: Name | None,
        memory: Size | None,
        tmp: PathLike | None,
        force: bool,
        progress: bool,
        *,
        threads: int = 1,
        scheduler: str | None = None,
        flags: dict[str, Any] | None = None,
    ) -> None:
        """The work goes inside `with run.scratch:`, which claims the output. `flags` are only for the record."""
        if not isinstance(threads, int | np.integer) or threads < 1:
            raise UsageError(f"--threads is {threads!r}; it must be a whole number from 1")
        self.threads = int(threads)
        self.scheduler = scheduler
        self._flags = {name: _shown(value) for name, value in (flags or {}).items()}
        self._checkpoints: list[Checkpoint] = []
        self.output: str | Location | None = STDOUT if output == STDOUT else None if output is None else locate(output)
        self.force = force
        self.memory_given = memory is not None
        self.progress = Progress(progress)
        parent = default_tmp(self.output) if tmp is None else locate(tmp)
        if isinstance(parent, Url):
            raise UsageError(f"--tmp is {parent}; it must be a local folder")
        self.scratch = Scratch(parent, self.output if isinstance(self.output, Location) else None)
        if tmp is not None:
            with self.scratch.writing():
                WorkFolder(parent).release()  # a bad --tmp fails now, and not hours in
        self.protect(())
        jit.start()
        self.budget = _measure(memory)

    def protect(self, inputs: Iterable[Location]) -> None:
        """Refuse an output that cannot be published, or that would replace one of these inputs."""
        if isinstance(self.output, Location):
            check_target(self.output, self.force, inputs)

    def publishing(self) -> AbstractContextManager[Path]:
        """Gives a path at which to build the output."""
        assert isinstance(self.output, Location)
        return publishing(self.output, self.force, self.scratch.parent)

    def measure_again(self) -> None:
        """Count what has been imported since as resident."""
        self.budget = _measure(self.budget.limit)

    def checkpoint(self, verb: str, settings: dict[str, Any], fingerprint: object) -> Checkpoint:
        """`settings` are all that can change the result. A `fingerprint` of None, as a pipe has, turns it off."""
        identity = None if fingerprint is None else [__version__, FORMAT_VERSION, verb, settings, fingerprint]
        self._checkpoints.append(Checkpoint(self.scratch, verb, identity, self.progress))
        return self._checkpoints[-1]

    def record(self, store: Store | None = None) -> dict[str, Any]:
        """What ends every summary: what ran, on which graph, and what it took."""
        return {
            "version": __version__,
            "flags": self._flags,
            **({} if store is None else {"fingerprint": store.fingerprint}),
            "resumed": any(checkpoint.resumed for checkpoint in self._checkpoints),
            "phase_seconds": dict(self.progress.seconds),
            "memory_budget_bytes": self.budget.limit,
            "peak_memory_bytes": system.peak_bytes(),
        }


def _measure(memory: Size | None) -> Budget:
    budget = Budget.measure(memory)
    return Budget(budget.limit, budget.resident + reserved_bytes())


def _shown(flag: Any) -> Any:
    if isinstance(flag, list | tuple):
        return list(map(_shown, flag))
    return without_credentials(str(flag)) if isinstance(flag, str | Url) else flag
