"""Runs the command line as a user would, and measures its memory from outside."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# A child inherits its parent's ru_maxrss, so a small process stands between the tests and the command.
_MEASURE = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[2:])
open(sys.argv[1], "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(code)
"""
COMMAND = [sys.executable, "-m", "stream_cluster"]


@dataclass
class Finished:
    code: int
    out: str
    err: str
    peak_bytes: int

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments, expect=0, stdin=None, cwd=None, env=None):
    """`expect` is the exit code, or None for any. `env` adds to the environment."""
    with tempfile.NamedTemporaryFile() as peak:
        command = [sys.executable, "-S", "-c", _MEASURE, peak.name, *COMMAND, *map(str, arguments)]
        done = subprocess.run(command, input=stdin or b"", capture_output=True, cwd=cwd, env=os.environ | (env or {}))
        peak_bytes = int(Path(peak.name).read_text()) * (1 if sys.platform == "darwin" else 1024)
    finished = Finished(done.returncode, done.stdout.decode(), done.stderr.decode(), peak_bytes)
    assert "Traceback" not in finished.err, finished.err
    assert expect in (None, finished.code), finished.err
    return finished
