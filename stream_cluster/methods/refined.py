"""gScarf's folding, with passes between the folds that let a node leave for a better cluster."""

from stream_cluster.engine.aim import AIMS, Aim
from stream_cluster.engine.engine import SETTLED, Engine
from stream_cluster.engine.objective import LIKELIHOOD
from stream_cluster.methods.recipe import Recipe, fold, settle

_ROUGHLY = 0.015


def run(engine: Engine, recipe: Recipe) -> None:
    aim, likelihood = recipe.aim, recipe.aim.kind == LIKELIHOOD
    # Whatever the aim, the first level is best found by the likelihood, whose clusters are small and sure.
    first = aim if likelihood else Aim(resolution=aim.resolution)
    fold(engine, recipe.original._replace(shortlist=4), Aim(resolution=aim.resolution))
    if recipe.fresh:
        settle(engine, recipe.original, first._replace(size_term=True), settled=_ROUGHLY)
    if recipe.fresh or likelihood:
        settle(engine, recipe.original, first)
    if _climb(engine, recipe) and likelihood and not aim.size_term and _leap(engine, recipe):
        _climb(engine, recipe)
    while engine.descend():
        settle(engine, recipe.folded, aim)
    settle(engine, recipe.original, aim, passes=2 if likelihood else 5)


def _climb(engine: Engine, recipe: Recipe) -> bool:
    """Modularity's large clusters gain from moves at every level on the way down, so its levels are kept."""
    likelihood, climbed = recipe.aim.kind == LIKELIHOOD, False
    while engine.contract(recipe.faint, keep=not likelihood):
        climbed = True
        if fold(engine, recipe.folded, recipe.aim) > SETTLED:
            settle(engine, recipe.folded, recipe.aim)
    return climbed


def _leap(engine: Engine, recipe: Recipe) -> bool:
    """Try merges of many clusters at once, and keep those that pay.

    Thousands of pages that link to the same few hubs are worth most as one cluster, but they fold into a star for each
    hub, and merging any two stars loses. Modularity is bolder, so it proposes, and the likelihood decides.
    """
    if not engine.can_undo():
        return False
    rule = recipe.original._replace(shortlist=4, scored=2)
    engine.sweep(rule, AIMS["modularity"]._replace(resolution=2 * recipe.aim.resolution), review=True)
    engine.loosen()
    settle(engine, rule, recipe.aim, passes=2, settled=_ROUGHLY)
    engine.undo_losses(recipe.aim)
    return True
