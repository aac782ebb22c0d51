import json
import os
import subprocess
import sys
from pathlib import Path


def test_damaged_inputs_give_a_graph_or_our_error(tmp_path):
    # numba's cache does not tell checked kernels from unchecked ones, so these get a folder and a process of their own.
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [sys.executable, "-m", "tests.formats.mutate", tmp_path, "40"]
    done = subprocess.run(command, env=env, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert outcomes["checked"]
    assert min(outcomes["graph"], outcomes["error"]) > 200
