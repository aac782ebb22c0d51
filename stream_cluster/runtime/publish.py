"""An output is whole or absent: it is built beside its target, synced, and published by rename."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from stream_cluster.runtime import disk
from stream_cluster.runtime.errors import OutputError, writing
from stream_cluster.runtime.folders import WorkFolder

CURE = "Make room there, or choose a folder that exists, is writable and has room."
_ZARR_NAMES = {"zarr.json", "c", ".DS_Store"}


def writing_output(target: Path) -> AbstractContextManager[None]:
    return writing(target, CURE)


def check_target(target: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that could not be published."""
    with writing_output(target):
        real = target.resolve()
        for path in inputs:
            if path.resolve().is_relative_to(real) or (path.is_dir() and real.is_relative_to(path.resolve())):
                raise OutputError(f"{target} overlaps the input {path}; choose another output")
        WorkFolder(real.parent).release()  # proves the folder writable, and puts back what a dead run moved aside
        if real.is_dir():
            _check_folder(target)
        elif real.exists() and not real.is_file():
            raise OutputError(f"{target} is a device or a pipe, which cannot be replaced; use -o - and redirect it")
        if real.exists() and not force:
            raise OutputError(f"{target} exists; pass --force to replace it, or choose another output")


@contextmanager
def publishing(target: Path, force: bool) -> Iterator[Path]:
    """Give a path at which to build a file or folder. It takes the target's place if the block ends well."""
    check_target(target, force)
    with writing_output(target):
        folder = WorkFolder(target.resolve().parent)
        try:
            yield folder.path / "draft"
            publish(folder.path / "draft", target, force)
        finally:
            folder.release()


def publish(draft: Path, target: Path, force: bool) -> None:
    """`draft` is in a work folder beside the target. What it replaces is left there, and goes with that folder."""
    real = target.resolve()
    disk.sync_all([*draft.rglob("*"), draft])
    check_target(target, force)  # hours may have passed
    if not real.exists() or not (real.is_dir() or draft.is_dir()):
        draft.replace(real)
    else:
        successor = draft.with_name("successor")  # so that the old output is never taken for a draft to resume
        disk.remove(successor)
        draft.rename(successor)
        if not disk.exchange(successor, real):
            draft.with_name("earlier").mkdir(exist_ok=True)
            real.rename(draft.with_name("earlier") / real.name)
            successor.rename(real)
    disk.sync(real.parent)


def _check_folder(target: Path) -> None:
    """Only an empty folder may be replaced, or a Zarr group of ours to which nobody has added files."""
    metadata = target / "zarr.json"
    if any(target.iterdir()) and not (metadata.is_file() and b'"stream_cluster"' in metadata.read_bytes()):
        raise OutputError(f"{target} is a folder that stream-cluster did not write; choose another output")
    for folder, _, names in os.walk(target):
        for name in names:
            if name not in _ZARR_NAMES and not (os.path.basename(folder) == "c" and name.isdigit()):
                stranger = os.path.join(folder, name)
                raise OutputError(f"{target} holds {stranger}, which stream-cluster did not write; move that away")
