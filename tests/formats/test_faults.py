"""Faults that users of other tools have met, from the file to the clusters."""

import random

import networkx as nx
import pytest

import stream_cluster as sc
from tests.formats.graphs import TRIANGLES, lines, saved


@pytest.fixture
def cluster(tmp_path):
    return lambda content, **flags: sc.cluster(saved(tmp_path, content), tmp=tmp_path, **flags)


@pytest.mark.parametrize("weight", [2**31, "1e-9", "1e18", 10**18, "1e-300", "1e300"])
def test_the_scale_of_the_weights_does_not_matter(cluster, weight):
    result = cluster(lines((*edge, weight) for edge in TRIANGLES))
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 1]
    assert result.modularity == pytest.approx(5 / 14, abs=1e-12)


@pytest.mark.parametrize(
    "ids",
    [
        [9007199254740992, 9007199254740993],
        [-(2**63), -1, 0, 2**63 - 1],
        [0, 2**63, 2**64 - 1],
        ["-1", str(2**63)],
        ["1", str(2**64), str(2 * 10**19 + 5)],
        [str(-(2**63) - 1), "1"],
        ["1" * 30, "1" * 29 + "2"],
        ["+1", "-0", "0", "1", "1.0", "1e3"],
        ["007", "7", "NA", "nan", "null"],
        ["ARG5,6", "CDC28", "p53"],
    ],
)
def test_ids_come_back_unchanged(cluster, ids):
    assert cluster(lines(zip(ids, ids[1:] + ids[:1], strict=True), "\t")).nodes.tolist() == ids


def test_text_ids_may_first_come_after_a_million_integer_lines(cluster):
    result = cluster("7 8\n" * 10**6 + "007 NA\nnull nan\n")
    assert result.nodes.tolist() == ["007", "7", "8", "NA", "nan", "null"]
    assert result.labels.tolist() == [0, 1, 1, 0, 2, 2]


def test_nodes_without_an_edge_are_clusters_of_their_own(cluster, tmp_path):
    result = cluster(lines([*TRIANGLES, (7, 7)]), node_list=saved(tmp_path, "9\n1\n", "nodes.txt"))
    assert result.nodes.tolist() == [1, 2, 3, 4, 5, 6, 7, 9]
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 3]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("loops", ["drop", "keep"])
@pytest.mark.parametrize(
    ("weighted", "duplicates"), [(False, None), (False, "sum"), (True, None), (True, "max"), (True, "one")]
)
def test_modularity_is_that_of_networkx(cluster, directed, loops, weighted, duplicates):
    draw = random.Random(2)
    sources = [draw.randrange(60) for _ in range(400)]
    pairs = [
        (node, node // 6 * 6 + draw.randrange(6) if draw.random() < 0.8 else draw.randrange(60)) for node in sources
    ]
    edges = [(*pair, draw.uniform(0, 3) if weighted else 1) for pair in pairs]
    graph = nx.empty_graph(60, nx.DiGraph if directed else nx.Graph)
    merge = sum if duplicates == "sum" or (weighted and duplicates is None) else max
    for source, target, weight in edges:
        if source != target or loops == "keep":
            earlier = graph.get_edge_data(source, target, {"weight": 0})["weight"]
            graph.add_edge(source, target, weight=merge([earlier, weight]))
    content = lines(edges if weighted else pairs)
    result = cluster(content, directed=directed, loops=loops, duplicates=duplicates)
    clusters = [set(result.nodes[result.labels == label].tolist()) for label in range(result.clusters)]
    assert result.modularity == pytest.approx(nx.community.modularity(graph, clusters), abs=1e-9)
    assert result.modularity > 0.4


@pytest.mark.parametrize(
    "weight", ["-1", "-0.5", "nan", "NaN", "inf", "-inf", "1e999", "heavy", "1.2.3", "0x10", "1_0"]
)
@pytest.mark.parametrize("line", [1, 3, 70_000])
def test_a_bad_weight_names_its_line(cluster, weight, line):
    with pytest.raises(sc.StreamClusterError, match=rf"g\.txt, line {line}: .*weight"):
        cluster("1 2 0.5\n" * (line - 1) + f"2 3 {weight}\n3 4 1\n")


def test_weight_zero_is_no_edge_but_its_nodes_stay(tmp_path):
    graph = sc.convert(saved(tmp_path, "1 2 1\n2 3 0\n"), tmp_path / "g.zarr")
    assert (graph.nodes, graph.edges) == (3, 1)
