"""gScarf's folding, with passes between the folds that let a node leave for a better cluster."""

from stream_cluster.engine.engine import Engine
from stream_cluster.engine.sweep import Rule


def run(engine: Engine, seed: int) -> None:
    rule = Rule(False, 0.6, 8, 4, 0.5, True, seed)
    engine.sweep(rule)
