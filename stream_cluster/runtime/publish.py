"""An output is whole or absent: it is built beside its target, synced, and published by rename."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from stream_cluster.runtime.errors import OutputError, writing

_CURE = "Choose a folder that exists, is writable and has room."


def check_target(target: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that could not be published."""
    with writing(target, _CURE):
        real = target.resolve()
        for path in inputs:
            if path.resolve().is_relative_to(real) or (path.is_dir() and real.is_relative_to(path.resolve())):
                raise OutputError(f"{target} overlaps the input {path}; choose another output")
        if real.exists():
            if real.is_dir() and not _is_replaceable(real):
                raise OutputError(f"{target} is a folder that stream-cluster did not write; choose another output")
            if not force:
                raise OutputError(f"{target} exists; pass --force to replace it, or choose another output")
        probe = _sibling(real, "probe")
        probe.touch()
        probe.unlink()


@contextmanager
def publishing(target: Path, force: bool) -> Iterator[Path]:
    """Give a path at which to build a file or folder. It takes the target's place if the block ends well."""
    check_target(target, force)
    real = target.resolve()
    draft = _sibling(real, "partial")
    try:
        with writing(target, _CURE):
            yield draft
            for path in (*draft.rglob("*"), draft):
                _sync(path)
            check_target(target, force)  # hours may have passed
            _replace(draft, real)
            _sync(real.parent)
    finally:
        _remove(draft)


def _is_replaceable(folder: Path) -> bool:
    metadata = folder / "zarr.json"
    return not any(folder.iterdir()) or (metadata.is_file() and b'"stream_cluster"' in metadata.read_bytes())


def _replace(draft: Path, target: Path) -> None:
    if not target.exists() or not (target.is_dir() or draft.is_dir()):
        draft.replace(target)
        return
    earlier = _sibling(target, "earlier")
    try:
        target.rename(earlier)
        draft.rename(target)
    finally:
        if not target.exists():
            earlier.rename(target)
    _remove(earlier)


def _sibling(target: Path, role: str) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.{role}")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
