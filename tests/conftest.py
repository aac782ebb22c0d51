import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real graphs, which are not part of the project."""
    folder = os.environ.get("STREAM_CLUSTER_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set STREAM_CLUSTER_DATA to the folder of real graphs")
    return Path(folder)
