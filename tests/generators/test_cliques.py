import networkx as nx
import numpy as np
import pytest

from stream_cluster.generators import cliques
from stream_cluster.generators.cliques import Cliques
from stream_cluster.runtime.errors import UsageError


@pytest.mark.parametrize("root", [False, True])
@pytest.mark.parametrize(("count", "size"), [(2, 2), (3, 3), (5, 10), (100, 10)])
def test_each_clique_has_one_edge_to_each_neighbour_and_to_the_root(monkeypatch, count, size, root):
    monkeypatch.setattr(cliques, "BATCH_ROWS", 7)
    model = Cliques(count, size, root)
    edges = np.concatenate([np.column_stack(batch) for batch in model.edges()])
    truth = np.concatenate(list(model.communities()))
    graph = nx.Graph(edges.tolist())
    assert len(edges) == graph.number_of_edges() == model.expected_edges
    assert sorted(graph) == list(range(model.nodes)) and not nx.number_of_selfloops(graph)
    assert np.bincount(truth).tolist() == [size] * count + [1] * root

    ends = np.sort(truth[edges])
    inside = ends[:, 0] == ends[:, 1]
    assert np.bincount(ends[inside, 0]).tolist() == [size * (size - 1) // 2] * count
    ring = [sorted((clique, (clique + 1) % count)) for clique in range(count)]
    spokes = [[clique, count] for clique in range(count * root)]
    assert sorted(ends[~inside].tolist()) == sorted(ring + spokes)


@pytest.mark.parametrize(("count", "size"), [(1, 10), (10, 1), (2**31, 4)])
def test_impossible_shapes_are_refused(count, size):
    with pytest.raises(UsageError):
        Cliques(count, size, root=False)
