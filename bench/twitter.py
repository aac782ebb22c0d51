"""A generated graph of twitter-2010's size, converted and clustered on one core in 1.5G. It takes 45 GB of disk.

python -m bench.twitter [STORE TRUTH]
"""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from bench.harness import megabytes, ours, print_table, work_folder

SHAPE = "--nodes", "41.6M", "--edges", "1.46B", "--mixing", 0.3, "--hubs", 16, "--hub-degree", "1M"
BUDGET = "--memory", "1.5G"
DISK_BYTES = 45 * 10**9


def set_cached(store: Path, cached: bool) -> None:
    for path in filter(Path.is_file, store.rglob("*")):
        with path.open("rb") as file:
            if cached:
                file.read()
            else:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    store, truth = map(Path, sys.argv[1:]) if sys.argv[1:] else (folder / "graph.zarr", folder / "truth.parquet")
    if not store.exists():
        if shutil.disk_usage(folder).free < DISK_BYTES:
            sys.exit(f"{folder} needs {DISK_BYTES // 10**9} GB free")
        run = ours("generate", "planted", *SHAPE, "-o", store, "--truth", truth, *BUDGET)
        yield "generate and convert", f"{run['seconds']:.0f} s", megabytes(run), f"{run['edges']:,} edges"
    clusters = folder / "clusters.parquet"
    for cached in (False, True):
        set_cached(store, cached)
        run = ours("cluster", store, "-o", clusters, "--force", *BUDGET)
        phases = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in run["phase_seconds"].items() if seconds >= 1)
        title = "cluster, store in the page cache" if cached else "cluster, store evicted first"
        yield title, f"{run['seconds']:.0f} s", megabytes(run), f"{run['passes']:.1f} passes; {phases}"
    run = ours("score", store, clusters, "--truth", truth, *BUDGET)
    yield "score", f"{run['seconds']:.0f} s", megabytes(run), f"ARI {run['ari']:.4f}, {run['clusters']:,} clusters"


if __name__ == "__main__":
    with work_folder() as work:
        ours("demo")  # compiles the kernels
        print_table(("step", "time", "peak memory", "result"), rows(work))
