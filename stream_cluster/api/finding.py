"""Runs the chosen method on a store, from its last checkpoint if there is one."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stream_cluster.api.run import Run
from stream_cluster.api.scaling import workers_of
from stream_cluster.api.settings import Settings
from stream_cluster.engine import saving
from stream_cluster.engine.aim import AIMS
from stream_cluster.engine.engine import Engine
from stream_cluster.engine.levels import StoreLevel
from stream_cluster.methods import gscarf, hacd, refined
from stream_cluster.methods.recipe import Recipe
from stream_cluster.runtime import budget
from stream_cluster.runtime.checkpoint import Checkpoint
from stream_cluster.runtime.remote import locate
from stream_cluster.runtime.scratch import Column
from stream_cluster.store.graph import Store

if TYPE_CHECKING:
    from stream_cluster.api.start import Start

_STREAMING = {"refined": refined.run, "gscarf": gscarf.run, "hacd": hacd.run}


class Found(NamedTuple):
    original: StoreLevel
    labels: np.ndarray  # by row
    finer: list[Column]  # a map for each level but the last
    folded_arcs_read: int = 0
    cache_hit_rate: float = 0.0


def find(store: Store, settings: Settings, start: "Start | None", spare: int, run: Run) -> Found:
    identity = {**settings.describe(), "init": start and start.checksum, "tree": settings.tree is not None}
    if workers_of(run):
        identity["in_rounds"] = True  # which find other clusters than one core does
    checkpoint = run.checkpoint("cluster", identity, store.fingerprint)
    if settings.method == "cnm":
        return _merge_greedily(store, settings, start, checkpoint, run)
    engine = _new_engine(store, settings, spare, run)
    if state := checkpoint.load():
        saving.restore(engine, state)
    del state
    engine.after_step = lambda engine: saving.save(engine, checkpoint, run.scratch) if checkpoint.due() else None

    aim = AIMS[settings.objective]._replace(resolution=settings.resolution)
    seed, max_size = (settings.seed + 2**63) % 2**64 - 2**63, min(settings.max_size or 0, store.facts.nodes)
    engine.start(start.labels if start else None)
    _STREAMING[settings.method](engine, Recipe(aim, seed, max_size, fresh=start is None))
    while engine.descend():
        pass
    hits, lookups = engine.work.cache.counts.tolist()
    finer = engine.label_maps[:-1]  # the last contraction led to too few merges to make another level
    return Found(engine.original, engine.partition.labels, finer, engine.folded_arcs_read, hits / max(lookups, 1))


def _new_engine(store: Store, settings: Settings, spare: int, run: Run) -> Engine:
    if workers := workers_of(run):
        from stream_cluster.distributed.engine import DistributedEngine

        return DistributedEngine(store, spare, settings.cache_bytes, workers, run.progress)
    each_thread = budget.thread_bytes(store.facts.weighted, store.facts.directed)
    threads = min(run.threads, 1 + spare // each_thread)
    spare -= (threads - 1) * each_thread
    original = StoreLevel(store, budget.kept_block_bytes(spare), threads)
    return Engine(original, spare - original.kept_bytes, settings.cache_bytes, run.scratch, run.progress)


def _merge_greedily(store: Store, settings: Settings, start: "Start | None", checkpoint: Checkpoint, run: Run) -> Found:
    from stream_cluster.methods import cnm

    def pause(state: cnm.State) -> None:
        if checkpoint.due():
            checkpoint.save({"arrays": state})

    original, whole_tree = StoreLevel(store), settings.tree is not None
    options = cnm.Options(settings.objective, settings.resolution, settings.seed, settings.max_size, whole_tree)
    saved = checkpoint.load()
    labels = start.labels()[0] if start and not saved else None
    merges = cnm.run(original, options, run.progress, labels, cnm.State(*saved["arrays"]) if saved else None, pause)
    del saved
    if whole_tree:
        cnm.write_linkage(locate(settings.tree), merges, store, force=True)
    finer, below = [], np.arange(original.nodes, dtype=np.uint32)
    for level in range(merges.levels - 1):
        labels = merges.labels(level)
        clusters = np.empty(int(below.max()) + 1, np.uint32)
        clusters[below], below = labels, labels
        finer.append(Column(run.scratch, np.uint32))
        finer[-1].append(clusters)
    return Found(original, merges.labels(), finer)
