"""Beginning a run in the store, finding one to resume, and keeping it to one process."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager

from slotwatch_protocol import new_id

from .._errors import InputError, RigError
from .._model import RunSpec, plan_events
from .._store import Store


def create_run(store: Store, spec: RunSpec) -> str:
    """Store a new run with its events, and return its name."""
    run = f"{time.strftime('%Y%m%d-%H%M%S')}-{new_id()[:6]}"
    store.create_run(run, spec, plan_events(spec))
    store.commit()
    return run


def unfinished_run(store: Store, testbed: str) -> str:
    """Return the name of the newest run on `testbed` that has not ended."""
    for row in store.runs():
        if row.testbed == testbed and row.ending is None:
            return row.run
    raise InputError(f"{store.path} has no unfinished run on {testbed!r}; leave out --resume")


@contextmanager
def claim(store: Store, run: str) -> Iterator[None]:
    """Hold `run` against other processes on this machine. The claim dies with this one."""
    assert store.path is not None
    path = store.path.with_name(f"{run}.lock")
    with path.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RigError(f"another controller on this machine is playing run {run}") from None
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
