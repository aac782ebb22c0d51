"""How well two labellings of the same nodes agree."""

from typing import NamedTuple

import numpy as np


class Agreement(NamedTuple):
    ari: float  # the adjusted Rand index
    nmi: float  # mutual information over the mean of the two entropies


def agreement(first: np.ndarray, second: np.ndarray) -> Agreement:
    """Labels are below 2^32."""
    both = first.astype(np.uint64) << np.uint64(32) | second.astype(np.uint64)
    sizes = [np.unique(labels, return_counts=True)[1].astype(np.float64) for labels in (first, second, both)]
    nodes = len(first)

    pairs = [float((size * (size - 1)).sum()) for size in sizes]
    chance = pairs[0] * pairs[1] / max(nodes * (nodes - 1), 1)
    most = (pairs[0] + pairs[1]) / 2
    entropies = [-float((size / nodes * np.log(size / nodes)).sum()) for size in sizes]
    apart = entropies[0] + entropies[1]
    return Agreement(
        ari=(pairs[2] - chance) / (most - chance) if most != chance else 1.0,
        nmi=2 * (apart - entropies[2]) / apart if apart else 1.0,
    )
