"""The `verify` verb."""

import time
from typing import Any

from stream_cluster.api.graph import describe_on_disk
from stream_cluster.api.run import Run
from stream_cluster.runtime.budget.convert import VERIFY_NEED
from stream_cluster.runtime.remote import Location
from stream_cluster.store.graph import Store
from stream_cluster.store.verify import check_store


def verify(path: Location, run: Run) -> dict[str, Any]:
    started = time.perf_counter()
    store = Store(path)
    run.measure_again()
    run.budget.spare(VERIFY_NEED, f"verify {path}")
    check_store(store, run.progress)
    return {**describe_on_disk(store), "seconds": time.perf_counter() - started, **run.record(store)}
