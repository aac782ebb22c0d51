"""What a streaming method is asked to do, and the rules and loops that those methods share."""

from typing import NamedTuple

from stream_cluster.engine.aim import Aim
from stream_cluster.engine.choice import Rule
from stream_cluster.engine.engine import SETTLED, Engine
from stream_cluster.engine.objective import EXCESS

FAINT = 1 / 128  # of a cluster's volume: a lighter link hardly ever raises the likelihood


class Recipe(NamedTuple):
    aim: Aim
    seed: int
    max_size: int  # 0 for no limit
    fresh: bool  # from single nodes, and not from an earlier result

    @property
    def faint(self) -> float:
        """Modularity and the size term merge over the faintest links."""
        return 0.0 if self.aim.kind == EXCESS or self.aim.size_term else FAINT

    @property
    def original(self) -> Rule:
        """Most of the time goes to the original nodes, so theirs are the fewer candidates."""
        return Rule(self.seed, self.max_size, share=0.6, shortlist=8, patience=0.5)

    @property
    def folded(self) -> Rule:
        return Rule(self.seed, self.max_size, share=0.3, shortlist=8, patience=0.0)


def fold(engine: Engine, rule: Rule, aim: Aim) -> float:
    return engine.sweep(rule._replace(fold=True), aim)


def settle(engine: Engine, rule: Rule, aim: Aim, passes: int = 10, settled: float = SETTLED) -> None:
    for number in range(passes):
        if engine.sweep(rule, aim, review=number == 0) <= settled:
            return
