"""Where a verb's work runs: in this process, or with `--scheduler` on Dask's workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from stream_cluster.api.run import Run
from stream_cluster.runtime.budget import Budget
from stream_cluster.runtime.budget.distributed import DASK_BYTES
from stream_cluster.runtime.errors import UsageError
from stream_cluster.store.graph import Store

if TYPE_CHECKING:
    from stream_cluster.distributed.workers import Workers

_LEAST_LOCAL_WORKERS = 2


class _RunOnWorkers(Run):
    """Its budget is that of the fullest process, so what fits it fits them all."""

    def __init__(self, run: Run, workers: "Workers", module: str, neighbours: int) -> None:
        vars(self).update(vars(run))
        self.workers, self._modules, self.threads = workers, [module], 1
        with self.progress.phase("wait for the workers", None, "workers"):
            theirs = workers.measure(self._modules)
        if not run.memory_given:
            self.budget = Budget(min(run.budget.limit // (1 + neighbours), theirs.limit), 0)
        self._fit(theirs)

    def measure_again(self) -> None:
        self._fit(self.workers.measure(self._modules))

    def record(self, store: Store | None = None) -> dict[str, Any]:
        theirs = {"workers": self.workers.count, "worker_peak_memory_bytes": self.workers.peak_bytes}
        return {**super().record(store), **theirs}

    def _fit(self, theirs: Budget) -> None:
        super().measure_again()
        self.budget = Budget(self.budget.limit, max(self.budget.resident, theirs.resident) + DASK_BYTES)


@contextmanager
def working(run: Run, module: str) -> Iterator[Run]:
    """Hold the run's scratch and its workers, if any, and give the run to go on with. Workers load the `module`."""
    with run.scratch:
        if run.scheduler is None:
            yield run
            return
        try:
            from stream_cluster.distributed.connection import LOCAL, connect
        except ModuleNotFoundError as error:
            raise UsageError("--scheduler needs Dask; install it with pip install 'stream-cluster[dask]'") from error
        local_workers = max(run.threads, _LEAST_LOCAL_WORKERS) * (run.scheduler == LOCAL)
        with connect(run.scheduler, local_workers, run.scratch) as workers:
            yield _RunOnWorkers(run, workers, module, local_workers)


def workers_of(run: Run) -> "Workers | None":
    return run.workers if isinstance(run, _RunOnWorkers) else None
