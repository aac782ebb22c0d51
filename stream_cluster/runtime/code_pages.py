"""Makes room for compiling, by letting go of library code that has been run once and may never be run again."""

import ctypes
import mmap
import re
from pathlib import Path

import psutil

# A mapped library that cannot be written and has no page of its own, so that the file still holds all of it.
_CLEAN_MAPPING = re.compile(r"^(\w+)-(\w+) r-[x-]p .*\.so[.\d]*\n(?:[A-Z].*\n)*?Anonymous: +(\d+)", re.MULTILINE)
_most_mapped = 0


def released_bytes() -> int:
    """What has been let go of and has not come back. The budget counts it, since it may."""
    return max(_most_mapped - _mapped_bytes(), 0) if _most_mapped else 0


def _mapped_bytes() -> int:
    return getattr(psutil.Process().memory_info(), "shared", 0)


def release_code_pages() -> None:
    """Such pages stop counting as resident, and come back from the page cache when they are needed. Linux only."""
    global _most_mapped
    _most_mapped = max(_most_mapped, _mapped_bytes())
    try:
        mappings = Path("/proc/self/smaps").read_text(errors="replace")
    except OSError:
        return
    advise = ctypes.CDLL(None).madvise
    for start, stop, own_kilobytes in _CLEAN_MAPPING.findall(mappings):
        if own_kilobytes == "0":
            advise(ctypes.c_void_p(int(start, 16)), ctypes.c_size_t(int(stop, 16) - int(start, 16)), mmap.MADV_DONTNEED)
