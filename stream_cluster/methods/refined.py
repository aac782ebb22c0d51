"""gScarf's folding, with passes between the folds that let a node leave for a better cluster."""

from stream_cluster.engine.engine import Engine
from stream_cluster.engine.sweep import Rule

FAINT = 1 / 256
SETTLED = 0.001
_BUSY = 0.3  # while this share of the nodes move, all are looked at again, and waking them one by one is wasted


def run(engine: Engine, seed: int) -> None:
    original = Rule(fold=False, share=0.6, shortlist=8, scored=4, patience=0.5, wakes=True, seed=seed)
    folded = original._replace(share=0.0, shortlist=16, patience=0.0)
    moves = engine.sweep(original._replace(fold=True, wakes=False, shortlist=4))
    _settle(engine, original, 6, 0.01, moves, size_term=True)
    engine.wake()
    _settle(engine, original, 10, SETTLED)
    while engine.count_clusters() < (1 - SETTLED) * engine.level.nodes:
        engine.contract(FAINT)
        moves = engine.sweep(folded._replace(fold=True, wakes=False))
        _settle(engine, folded, 10, SETTLED, moves)
    engine.expand()
    engine.wake()
    _settle(engine, original, 2, SETTLED)


def _settle(engine: Engine, rule: Rule, passes: int, settled: float, moves: int = 0, size_term: bool = False) -> None:
    for _ in range(passes):
        moves = engine.sweep(rule._replace(wakes=moves < _BUSY * engine.level.nodes), size_term)
        if moves <= settled * engine.level.nodes:
            return
