"""`top` on workers: each stretch of a streaming phase is a task, and the search among the kept nodes is one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import stream_cluster.methods.topgc.driver  # noqa: F401  so that a worker is measured with it
from stream_cluster.distributed.workers import Result, Workers
from stream_cluster.methods.topgc.scan import Scan
from stream_cluster.runtime.progress import Progress
from stream_cluster.store.graph import Store


class DistributedScan(Scan):
    def __init__(self, store: Store, workers: Workers) -> None:
        super().__init__(store, 1)
        self._workers = workers

    def map(
        self, task: Callable[..., Result], calls: Iterable[tuple[Any, ...]], shared: Sequence[object] = ()
    ) -> Iterator[Result]:
        return self._workers.map(task, calls, [self.store, self.source, *shared])

    def whole(self, task: Callable[..., Result], progress: Progress, *arguments: object) -> Result:
        with progress.phase("search the kept nodes", None, "nodes"):
            return self._workers.call(_with_own_scan, self.store, task, arguments)


def _with_own_scan(store: Store, task: Callable[..., Result], arguments: tuple[object, ...]) -> Result:
    return Scan(store, 1).whole(task, Progress(), *arguments)
