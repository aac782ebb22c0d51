"""Input past a limit is refused after its start has been read."""

import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_cluster.runtime.errors import InputError
from tests.command import run
from tests.formats.graphs import read, saved

MIB = 1 << 20


@pytest.mark.parametrize("start", [b"", b"1 2\n3 ", b'a,b\n"', b"%%MatrixMarket matrix array real general\n", b"# "])
@pytest.mark.parametrize("filler", [b"x", b"7"])
def test_an_endless_field(tmp_path, start, filler):
    # The damaged end is never reached.
    content = gzip.compress(start) + gzip.compress(filler * MIB, 1) * 8 + b"damage"
    with pytest.raises(InputError, match=r"line \d: .*limit"):
        read(saved(tmp_path, content))


def test_a_field_of_a_gigabyte_is_refused_inside_the_budget(tmp_path):
    bomb = saved(tmp_path, gzip.compress(b"1 2\n3 ") + gzip.compress(b"x" * MIB) * 1024)
    done = run("convert", bomb, "-o", tmp_path / "g.zarr", "--memory", "320M", expect=1)
    assert "line 2: the line passes the limit" in done.err
    assert done.peak_bytes < 320 * MIB


@pytest.mark.parametrize("name", ["g.txt", "g.parquet"])
@pytest.mark.parametrize("letter", ["x", "7"])
def test_the_longest_id(tmp_path, name, letter):
    def path(length):
        if name == "g.txt":
            return saved(tmp_path, f"a b\n{letter * length} a\n")
        pq.write_table(pa.table({"src": ["a", letter * length], "dst": ["b", "a"]}), tmp_path / name)
        return tmp_path / name

    assert letter * 65536 in read(path(65536)).nodes
    for length in (65537, 900_000):
        with pytest.raises(InputError, match="64 KiB"):
            read(path(length))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.graph", "{0} 1\n2\n1\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 1\n1 2\n"),
        ("g.net", "*Vertices {0}\n*Edges\n1 2\n"),
        ("g.graph-txt", "{0}\n1\n"),
    ],
)
@pytest.mark.parametrize("nodes", [2**32 - 1, 10**12, 10**30])
def test_too_many_declared_nodes(tmp_path, name, content, nodes):
    with pytest.raises(InputError, match="the limit is 4,294,967,294"):
        read(saved(tmp_path, content.format(nodes), name))
