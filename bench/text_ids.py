"""Converting edges between URLs, beside DuckDB numbering the same ids: `python -m bench.text_ids [EDGES]`.

Each has one thread. DuckDB may take any memory, and stops at sorted pairs of numbers; we go on to write a store.
"""

import json
import sys
import time
from pathlib import Path

import duckdb

from bench.harness import megabytes, ours, print_table, run_module, work_folder
from stream_cluster.runtime.system import peak_bytes

_GENERATE = """
CREATE MACRO url(node) AS format('https://www.site{{}}.example.org/wiki/{{:012}}/p{{}}',
    hash(node) % 100000, hash(node + 1) % 1000000000000, node);
COPY (SELECT url(hash(2 * range) % {nodes}), url(hash(2 * range + 1) % {nodes}) FROM range({edges}))
TO '{path}' (DELIMITER '\t', HEADER false)
"""
_NUMBER = """
CREATE TABLE edges AS FROM read_csv('{path}', delim='\t', header=false, names=['source', 'target']);
CREATE TABLE ids AS SELECT name, row_number() OVER (ORDER BY name) AS number
    FROM (SELECT source AS name FROM edges UNION SELECT target FROM edges);
CREATE TABLE pairs AS SELECT DISTINCT a.number AS source, b.number AS target
    FROM edges JOIN ids a ON source = a.name JOIN ids b ON target = b.name ORDER BY ALL
"""


def main(edges: int) -> None:
    with work_folder() as folder:
        path = folder / "urls.tsv"
        duckdb.connect().execute(_GENERATE.format(nodes=edges // 4, edges=edges, path=path))
        runs = {
            "stream-cluster": ours("convert", path, "-o", folder / "urls.zarr", "--memory", "512M"),
            "DuckDB": run_module("bench.text_ids", "peer", path),
        }
    print_table(
        ["tool", "seconds", "edges a second", "peak memory", "time against ours"],
        (
            [
                tool,
                f"{run['seconds']:.1f}",
                f"{edges / run['seconds']:,.0f}",
                megabytes(run),
                f"{run['seconds'] / runs['stream-cluster']['seconds']:.2f}",
            ]
            for tool, run in runs.items()
        ),
    )


def peer(path: Path) -> None:
    started = time.perf_counter()
    duckdb.connect(config={"threads": 1, "temp_directory": str(path.parent)}).execute(_NUMBER.format(path=path))
    print(json.dumps({"seconds": time.perf_counter() - started, "peak_memory_bytes": peak_bytes()}))


if __name__ == "__main__":
    if sys.argv[1:2] == ["peer"]:
        peer(Path(sys.argv[2]))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 20_000_000)
