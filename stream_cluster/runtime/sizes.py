"""Sizes as people write them: `512M`, `1.5G`, `128GB`, `2GiB`. Every unit is a power of 1024."""

import math
import re

from stream_cluster.runtime.errors import UsageError

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([KMGT])I?)?B?", re.IGNORECASE)


def parse_size(size: str | int | float, flag: str) -> int:
    if isinstance(size, int | float) and 0 <= size < math.inf:
        return int(size)
    match = _SIZE.fullmatch(str(size).strip())
    if match is None:
        raise UsageError(f"{flag} is {size!r}, which is not a size; write it like 512M, 1.5G or 2GiB")
    return int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))


def format_size(size: int) -> str:
    """Rounded up, so that a size that we advise is enough when it is typed back."""
    if size < MIB:
        return f"{math.ceil(size / KIB)}K"
    if size < 10 * GIB and size % (GIB // 2):
        return f"{math.ceil(size / MIB)}M"
    return f"{math.ceil(size * 10 / GIB) / 10:g}G"
