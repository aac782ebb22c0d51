"""The command line: parse, call the verb, print. The verbs are imported late, so that `--help` is quick."""

import gc
import os
import sys
from contextlib import suppress

from stream_cluster.cli.signals import exit_on_signals
from stream_cluster.runtime.errors import StreamClusterError

_CLOSED_PIPE = 141  # what a shell reports for any filter whose reader has gone


def main() -> None:
    exit_on_signals()
    # One core's worth of work, and no pool that keeps freed memory. These must be set before the libraries load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # numba would import SciPy's BLAS, which no kernel uses: 20 MB, and a fifth of the time to start.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    gc.set_threshold(50_000)  # loading numba makes many objects and no garbage
    from stream_cluster.cli.commands import commands

    stdout = sys.stdout
    try:
        commands(prog_name="stream-cluster")
    except SystemExit:
        if sys.stdout is not stdout:  # click has met a closed pipe, and silenced it
            sys.exit(_CLOSED_PIPE)
        raise
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        with suppress(OSError):
            print(f"error: {_explain(error)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))
    finally:
        _drop_unwritable_output()
        gc.freeze()  # or exiting walks all of numba's objects several times


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, complain, and change the exit code."""
    for number, stream in ((1, sys.stdout), (2, sys.stderr)):
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)


def _explain(error: Exception) -> str:
    if isinstance(error, StreamClusterError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the system refused memory that the budget allows; lower --memory to what this machine has"
    return f"unexpected {type(error).__name__}: {error}. This is a bug; --debug shows where"
