"""Every access to a store's files. Each is read or written whole."""

import os
from pathlib import Path

from stream_cluster.runtime.errors import StoreError

CURE = "Restore the store from a copy, or convert the graph again."


def damaged(path: Path, problem: str = "is damaged") -> StoreError:
    return StoreError(f"{path} {problem}. {CURE}")


def exists(path: Path) -> bool:
    return os.path.exists(path)


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise damaged(path, "is missing") from error
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}. Check its permissions and its disk") from error


def write(path: Path, *parts: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.writelines(parts)


def sizes(folder: Path) -> dict[Path, int]:
    """Of every file below the folder."""
    return {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
