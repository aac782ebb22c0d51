"""Graphs that are Python objects."""

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stream_cluster as sc
from stream_cluster.runtime.errors import InputError
from tests.formats.graphs import TRIANGLES, canonical, matrix, read

EDGES = [(source - 1, target - 1, source / 4) for source, target in TRIANGLES]
NAMED = [(f"n{source}", f"n{target}", weight) for source, target, weight in EDGES]
COLUMNS = ["source", "target", "weight"]


def frame(edges):
    return pd.DataFrame(edges, columns=COLUMNS)


def networkx_graph(edges):
    return nx.Graph((source, target, {"weight": weight}) for source, target, weight in edges)


TABLES = {
    "arrow": lambda edges: pa.table(frame(edges)),
    "batches": lambda edges: pa.table(frame(edges)).to_reader(max_chunksize=2),
    "pandas": lambda edges: frame(edges).iloc[::-1],
    "categories": lambda edges: frame(edges).astype({"source": "category"}),
    "polars": lambda edges: pl.DataFrame(edges, COLUMNS, orient="row"),
    "polars categories": lambda edges: TABLES["polars"](edges).cast({"target": str}).cast({"target": pl.Categorical}),
    "duckdb": lambda edges: duckdb.from_df(frame(edges)),
    "records": lambda edges: frame(edges).to_records(index=False),
    "array": np.array,
    "networkx": networkx_graph,
    "igraph": lambda edges: igraph.Graph.TupleList(edges, weights=True),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["numbers", "names"])
def test_tables_and_graphs(kind, edges):
    assert read(TABLES[kind](edges)).edges == canonical(edges)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr"])
def test_sparse_matrices(layout):
    found = read(matrix(8, EDGES).asformat(layout))
    assert (found.edges, len(found.nodes)) == (canonical(EDGES), 8)


def test_two_rows_of_ends():
    assert read(np.array(TRIANGLES, np.int32).T).edges == canonical(TRIANGLES)


def test_a_graphs_own_nodes_come_back(tmp_path):
    graph = nx.relabel_nodes(nx.Graph(TRIANGLES), lambda node: (node, "x"))
    graph.add_node(0.5)
    result = sc.cluster(graph, tmp=tmp_path)
    expected = {0.5: 2} | {(node, "x"): int(node > 3) for node in range(1, 7)}
    assert dict(zip(result.nodes, result.labels, strict=True)) == expected


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (pa.table({"src": [1, None], "dst": [2, 3]}), "row 2: an id is missing"),
        (frame([(1, 2, 1.0), (2, 3, -1.0)]), "row 2: the weight is -1"),
        (np.array([[1.5, 2]]), "not an exact whole number"),
        (np.zeros((5, 5)), "csr_array"),
        (matrix(6, EDGES)[:2], "square"),
        (networkx_graph([(1, 2, "heavy")]), r"edge \(1, 2\) has the weight 'heavy'"),
    ],
)
def test_faults(graph, message):
    with pytest.raises(InputError, match=message):
        read(graph)
