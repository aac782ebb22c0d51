"""What the operating system says about this process's memory, and about the limits that it runs under."""

import ctypes
import gc
import itertools
import os
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

from stream_cluster.runtime.sizes import MIB


def resident_bytes() -> int:
    return psutil.Process().memory_info().rss


def peak_bytes() -> int:
    if sys.platform == "linux":  # ru_maxrss would be the parent's, if that was higher
        match = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        if match:
            return int(match[1]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def release_memory(collect: bool = False) -> None:
    """Hand freed memory back to the system, so that it no longer counts as resident."""
    if collect:
        gc.collect()
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    if trim is not None:
        trim(0)


def available_bytes() -> int:
    """The least of the RAM that this process could have, its cgroup's limit and its Slurm job's."""
    free = psutil.virtual_memory().available + resident_bytes()
    return min([free, *cgroup_limits(Path("/")), *slurm_limits(os.environ)])


def cgroup_limits(root: Path) -> Iterator[int]:
    """The limits, v1 or v2, on this process's cgroup and on each of its ancestors."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            mount, names = root / "sys/fs/cgroup", ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            mount, names = root / "sys/fs/cgroup" / controllers, ["memory.limit_in_bytes"]
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder, name in itertools.product((own, *own.parents), names):
            limit = _read(mount / folder / name).strip()
            if limit.isdigit():
                yield int(limit)


def slurm_limits(environment: Mapping[str, str]) -> Iterator[int]:
    def number(name: str) -> int:
        value = environment.get(name, "")
        return int(value) if value.isdigit() else 0

    cores = number("SLURM_CPUS_PER_TASK") or number("SLURM_CPUS_ON_NODE") or 1
    for megabytes in (number("SLURM_MEM_PER_NODE"), number("SLURM_MEM_PER_CPU") * cores):
        if megabytes:  # Slurm's 0 means the whole node
            yield megabytes * MIB


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
