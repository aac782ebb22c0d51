"""gScarf, from "Scaling Fine-grained Modularity Clustering for Massive Graphs" (Shiokawa, Amagasa and Kitagawa).

Clusters only ever merge. The paper takes them from a work list; here each level is one pass, lowest degrees first,
so that the graph can stream and the clusters grow evenly.
"""

from stream_cluster.engine.engine import Engine
from stream_cluster.engine.sweep import Rule

FAINT = 1 / 256
SETTLED = 0.001


def run(engine: Engine, seed: int) -> None:
    fold = Rule(fold=True, share=0.0, shortlist=16, scored=4, patience=0.0, wakes=False, seed=seed)
    while engine.sweep(fold) > SETTLED * engine.level.nodes:
        engine.contract(FAINT)
