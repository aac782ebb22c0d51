"""gScarf, from "Scaling Fine-grained Modularity Clustering for Massive Graphs" (Shiokawa, Amagasa and Kitagawa).

Clusters only ever merge. The paper takes them from a work list; here each level is one pass, lowest degrees first,
so that the graph can stream and the clusters grow evenly.
"""

from stream_cluster.engine.engine import Engine
from stream_cluster.methods.recipe import Recipe, fold


def run(engine: Engine, recipe: Recipe) -> None:
    rule = recipe.folded._replace(share=0.0, shortlist=16)
    fold(engine, rule, recipe.aim)
    while engine.contract(recipe.faint):
        fold(engine, rule, recipe.aim)
