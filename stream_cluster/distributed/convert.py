"""`convert` on workers: each stage is a task, and repeats are merged by a task for each partition.

The client keeps the ledger and the checkpoints. A task writes its part of the store to a folder of its own, which the
client moves into place, so an attempt that was lost leaves nothing there.
"""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stream_cluster.conversion.edges import Merged, merge_partition
from stream_cluster.conversion.ledger import Keeper, Ledger
from stream_cluster.conversion.pipeline import Conversion, EdgeRules, Means
from stream_cluster.distributed.parcels import require_visible
from stream_cluster.distributed.workers import Workers
from stream_cluster.formats.reader import Reader
from stream_cluster.runtime.progress import Progress


class DistributedConversion(Conversion):
    def __init__(self, reader: Reader, rules: EdgeRules, means: Means, keeper: Keeper, workers: Workers) -> None:
        super().__init__(reader, rules, means, keeper)
        self._workers = workers

    def run_stage(self, name: str, merged: Iterable[Merged] | None = None) -> None:
        ledger, means, folder = self._ledger, self._means, self.keeper.folder
        if name == "write the facts":
            return super().run_stage(name)
        for path in (*self._reader.paths[:1], folder.parent) if name == "read" else ():
            self._workers.call(require_visible, path.resolve(), "Keep the input and the output in folders")
        with means.progress.phase(name, None, "edges"):
            if name == "merge repeats":
                merged = list(self._workers.map(merge_partition, self.merge_calls()))
            job = self._reader.reopen, self._rules, replace(means, progress=Progress()), ledger, name, merged
            after, written = self._workers.call(_run_stage, folder.parent, *job, sent=self._drop_rows)
        vars(ledger).update(vars(after))
        for path in written.glob("*"):
            folder.mkdir(exist_ok=True)
            path.rename(folder / path.name)

    def _drop_rows(self) -> None:
        self._ledger.rows = np.empty(0, np.uint32)


def _run_stage(
    parent: Path,
    reopen: Callable[[Path], Reader],
    rules: EdgeRules,
    means: Means,
    ledger: Ledger,
    name: str,
    merged: Iterable[Merged] | None,
) -> tuple[Ledger, Path]:
    keeper = Keeper.without_checkpoints(ledger, means.scratch, parent / f"stage-{secrets.token_hex(6)}")
    Conversion(reopen(means.scratch.folder), rules, means, keeper).run_stage(name, merged)
    return ledger, keeper.folder
