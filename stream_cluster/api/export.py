"""The `export` verb."""

from typing import Any

from stream_cluster.api.run import Run
from stream_cluster.formats.writers import Table, output_suffix, write_table
from stream_cluster.runtime import budget
from stream_cluster.runtime.remote import Location
from stream_cluster.store.edges import edges_by_id
from stream_cluster.store.graph import Store


def export(path: Location, run: Run) -> dict[str, Any]:
    assert run.output is not None
    suffix = output_suffix(run.output)
    store = Store(path)
    run.protect([path])
    run.measure_again()
    facts = store.facts
    need = budget.export_need(facts.nodes, facts.weighted, suffix)
    memory = run.budget.spare(need, f"export {path}") + 2 * budget.LEAST_SORT_BYTES
    columns = {"source": facts.id_type, "target": facts.id_type} | ({"weight": "float64"} if facts.weighted else {})
    with run.scratch:
        table = Table(columns, edges_by_id(store, memory, run.scratch, run.progress), edge_list=True)
        write_table(table, run.output, run.force, run.scratch, run.progress)
    counts = {"nodes": facts.nodes, "edges": facts.edges, "directed": facts.directed, "weighted": facts.weighted}
    return {**counts, **run.record(store)}
