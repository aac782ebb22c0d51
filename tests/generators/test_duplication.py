import random

import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

from stream_cluster.generators import duplication
from stream_cluster.generators.duplication import Duplication
from stream_cluster.runtime.errors import UsageError


def edges_of(nodes, probability, seed):
    return np.concatenate([np.column_stack(batch) for batch in Duplication(nodes, probability, seed).edges()])


def grown_step_by_step(nodes, probability, seed):
    chance, graph = random.Random(seed), nx.empty_graph(1)
    for node in range(1, nodes):
        parent = chance.randrange(node)
        copied = [neighbour for neighbour in graph[parent] if chance.random() < probability]
        graph.add_edges_from((node, neighbour) for neighbour in [parent, *copied])
    return graph


@pytest.mark.parametrize("probability", [0.3, 0.5, 0.7])
def test_it_is_distributed_like_the_model_grown_step_by_step(probability):
    def shape(graph):
        degrees = [degree for _, degree in graph.degree]
        return graph.number_of_edges(), max(degrees), degrees.count(1), sum(nx.triangles(graph).values())

    ours = np.array([shape(nx.Graph(edges_of(40, probability, seed).tolist())) for seed in range(400)])
    plain = np.array([shape(grown_step_by_step(40, probability, seed)) for seed in range(400)])
    assert ks_2samp(ours, plain, method="asymp").pvalue.min() > 0.001


@pytest.mark.parametrize("probability", [0, 0.5, 1])
def test_the_graph_is_simple_and_connected(probability):
    edges = edges_of(300, probability, 1)
    graph = nx.Graph(edges.tolist())
    assert (edges[:, 0] < edges[:, 1]).all() and graph.number_of_edges() == len(edges)
    assert len(graph) == 300 and nx.is_connected(graph)


def test_copying_nothing_gives_a_tree_and_copying_all_a_clique():
    assert len(edges_of(300, 0, 1)) == 299
    assert len(edges_of(300, 1, 1)) == 300 * 299 // 2


def test_only_the_seed_changes_the_graph(monkeypatch):
    edges = edges_of(500, 0.5, 1)
    assert not np.array_equal(edges_of(500, 0.5, 2), edges)
    monkeypatch.setattr(duplication, "BATCH_ROWS", 7)
    assert np.array_equal(edges_of(500, 0.5, 1), edges)


@pytest.mark.parametrize(("nodes", "probability"), [(1, 0.5), (10, -0.1), (10, 1.1), (10, float("nan"))])
def test_impossible_settings_are_refused(nodes, probability):
    with pytest.raises(UsageError):
        Duplication(nodes, probability, 0)
