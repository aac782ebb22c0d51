"""Graphs with known dense clusters, and slow, obvious checks of a result."""

from itertools import combinations, permutations

import numpy as np


def hidden_cliques(nodes, edges, cliques, exponent=2.5, seed=0):
    """Cliques of 8 to 20 nodes in a Chung-Lu graph. Every fourth shares a node with the one before it."""
    random = np.random.default_rng(seed)
    shares = np.cumsum(np.arange(1, nodes + 1) ** (-1 / (exponent - 1)))
    background = random.permutation(nodes)[shares.searchsorted(random.random((edges, 2)) * shares[-1])]
    planted = random.choice(nodes, (cliques, 20), replace=False)
    planted[3::4, 0] = planted[2:-1:4, 1]
    planted = [members[: random.integers(8, 21)].tolist() for members in planted]
    inner = [pair for members in planted for pair in combinations(members, 2)]
    return np.concatenate([background, inner]), [set(members) for members in planted]


def recovered(planted, clusters):
    return sum(any(len(one & other) >= 0.8 * len(one | other) for other in clusters) for one in planted)


def as_sets(result):
    return [set(result.nodes[result.labels == cluster].tolist()) for cluster in range(result.clusters)]


def equation_1(members, arcs):
    """`arcs` maps an ordered pair to its weight."""
    size = len(members)
    return size**0.5 * sum(arcs.get(pair, 0) for pair in permutations(members, 2)) / (size * (size - 1))


def purity(clusters, complexes):
    return np.mean([max(len(cluster & known) for known in complexes) / len(cluster) for cluster in clusters])
