"""The engine, with every step that reads arcs moved to workers. The client keeps the table and the checkpoints."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stream_cluster.distributed.replica import Replica, open_blocks
from stream_cluster.distributed.rounds import Pass, plan_rounds
from stream_cluster.distributed.workers import Workers
from stream_cluster.engine.choice import Rule
from stream_cluster.engine.components import Scores, split_and_score
from stream_cluster.engine.engine import Engine, Tempo, step
from stream_cluster.engine.levels import FoldedLevel, StoreLevel
from stream_cluster.engine.objective import Objective
from stream_cluster.engine.saving import CARRIED, levels_state, restore_levels
from stream_cluster.runtime.progress import Advance, Progress
from stream_cluster.runtime.scratch import Scratch
from stream_cluster.store.graph import Store

State = dict[str, Any]


class DistributedEngine(Engine):
    def __init__(self, store: Store, spare: int, cache_bytes: int, workers: Workers, progress: Progress) -> None:
        super().__init__(StoreLevel(store), spare, 0, workers.scratch, progress)
        self._store, self._workers = store, workers
        self._cache_bytes = 0 if store.facts.weighted else cache_bytes

    @step  # type: ignore[arg-type]
    def start(self, labels: Callable[[], tuple[np.ndarray, int]] | None = None) -> None:
        with self._progress.phase("weigh the nodes", None, "arcs"):
            self._on_a_worker("start", labels)

    @step  # type: ignore[arg-type]
    def contract(self, faint: float, keep: bool = False) -> bool:
        with self._progress.phase("contract", None, "arcs", self._detail()):
            return self._on_a_worker("contract", faint, keep)

    def _move_nodes(self, rule: Rule, objective: Objective, tempo: Tempo, advance: Advance) -> None:
        level = self.level
        graph = level.columns if isinstance(level, FoldedLevel) else self._store
        replica = Replica(graph, self.partition, rule, objective, self._cache_bytes)
        with self._workers.sharing(replica) as map_:
            current = Pass(map_, replica, self.partition, rule, self._scratch)
            for tasks in plan_rounds(list(open_blocks(graph).spans())):
                current.run_round(tasks, tempo.wakes)
                tempo.note(current.moves, tasks[-1][-1][1])
                advance(sum(arcs for spans in tasks for _, _, arcs in spans))
            current.finish()
        level.arcs_read += current.arcs_read
        self.work.cache.counts[:] += current.cache_counts

    def _on_a_worker(self, name: str, *arguments: object) -> Any:
        state = _take_state(self)
        job = self._store, self._spare, self._scratch, state, name, arguments
        result, state = self._workers.call(_take_step, *job, sent=state.clear)
        _put_state(self, state)
        return result


def _take_step(
    store: Store, spare: int, scratch: Scratch, state: State, name: str, arguments: tuple[Any, ...]
) -> tuple[Any, State]:
    engine = Engine(StoreLevel(store), spare, 0, scratch, Progress())
    _put_state(engine, state)
    return getattr(engine, name)(*arguments), _take_state(engine)


def _take_state(engine: Engine) -> State:
    state = {name: vars(engine).pop(name) for name in ("partition", *CARRIED) if hasattr(engine, name)}
    return {**state, **levels_state(engine)}


def _put_state(engine: Engine, state: State) -> None:
    restore_levels(engine, state.pop("folded"), state.pop("arcs_read"))
    vars(engine).update(state)
    state.clear()


def score_labels(store: Store, labels: np.ndarray, split: bool) -> tuple[np.ndarray, Scores]:
    """A task: the last pass."""
    return labels, split_and_score(StoreLevel(store), labels, lambda _arcs: None, split)
