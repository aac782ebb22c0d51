"""The command line: parse, call the verb, print. The verbs are imported late, so that `--help` is quick."""

import os
import signal
import sys
from types import FrameType
from typing import NoReturn

from stream_cluster.cli.commands import commands
from stream_cluster.runtime.errors import StreamClusterError


def main() -> NoReturn:
    # One core's worth of work, and no pool that keeps freed memory. These must be set before the libraries load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _exit_on_signal)
    try:
        commands(prog_name="stream-cluster")
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        print(f"error: {_explain(error)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))


def _exit_on_signal(number: int, _frame: FrameType | None) -> None:
    sys.exit(128 + number)  # unwinding removes scratch and partial outputs


def _explain(error: Exception) -> str:
    if isinstance(error, StreamClusterError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the system refused memory that the budget allows; lower --memory to what this machine has"
    return f"unexpected {type(error).__name__}: {error}. This is a bug; --debug shows where"
