"""`score` on workers: each tallies a run of rows, and the client adds the sums up in row order, as one core does."""

from collections.abc import Iterator

import numpy as np

from stream_cluster.distributed.workers import Workers
from stream_cluster.quality.memberships import Cover
from stream_cluster.quality.ranges import Task, cut_tasks
from stream_cluster.quality.scores import Scorer
from stream_cluster.quality.tally import Tally, merge_forest
from stream_cluster.runtime.budget import CHUNK_NODES
from stream_cluster.runtime.progress import Progress
from stream_cluster.runtime.scratch import Scratch, Spool
from stream_cluster.store.graph import Store

_RUNS_PER_WORKER = 4  # each has a forest of all the nodes to merge, so they are few


class DistributedScorer(Scorer):
    def __init__(self, store: Store, workers: Workers, progress: Progress) -> None:
        super().__init__(store, 1, workers.scratch, progress)
        self._workers = workers

    def _pass(
        self, name: str, cover: Cover, weighted: bool, forests: list[np.ndarray] | None
    ) -> Iterator[tuple[Task, np.ndarray]]:
        store, connect = self._store, forests is not None
        tasks = list(cut_tasks(store, cover.starts))
        length = -(-len(tasks) // (_RUNS_PER_WORKER * self._workers.count))
        runs = [tasks[start : start + length] for start in range(0, len(tasks), length)]
        calls = ((store, cover, weighted, connect, run, self._scratch) for run in runs)
        forest = np.arange(len(cover.clusters) * connect, dtype=np.uint32)
        with self._progress.phase(name, store.facts.stored_arcs, "arcs") as advance:
            for run, (sums, parents) in zip(runs, self._workers.map(_tally, calls, [cover]), strict=True):
                for task, flat in zip(run, sums, strict=True):
                    yield task, flat.reshape(1 + store.facts.directed, -1, 4)
                    advance(task.arcs)
                for number, piece in enumerate(parents):
                    merge_forest(forest, piece, number * CHUNK_NODES)
                sums.discard()
                parents.discard()
        if forests is not None:
            forests.append(forest)


def _tally(
    store: Store, cover: Cover, weighted: bool, connect: bool, run: list[Task], scratch: Scratch
) -> tuple[Spool, Spool]:
    tally, sums, parents = Tally(store.path, cover, weighted, connect), Spool(scratch), Spool(scratch)
    for task in run:
        sums.append(tally(task).reshape(-1))
    for start in range(0, len(tally.forest), CHUNK_NODES):
        parents.append(tally.forest[start : start + CHUNK_NODES])
    return sums, parents
