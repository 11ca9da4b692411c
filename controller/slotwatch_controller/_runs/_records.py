"""Beginning, finding and ending runs in the store, and keeping each to one process."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

from slotwatch_protocol import new_id

from .._engine import RIVAL
from .._errors import BusyError, RigError
from .._model import RunSpec, plan_events
from .._store import Ending, Note, Store


def create_run(store: Store, spec: RunSpec, *, note: Note | None = None) -> str:
    """Store a new run with its events, and return its name."""
    run = f"{time.strftime('%Y%m%d-%H%M%S')}-{new_id()[:6]}"
    store.create_run(run, spec, plan_events(spec))
    if note:
        store.add_note(run, note)
    store.commit()
    return run


def create_successor(store: Store, run: str) -> str:
    """Store a run with the specification of the ended `run`, and a note of the gap between them."""
    row = next(row for row in store.runs() if row.run == run)
    assert row.ending is not None
    grid = store.grid(run)
    watched_seconds = grid.boundary(store.last_reported_slot(run)) if grid else 0.0
    since = datetime.fromisoformat(row.created) + timedelta(seconds=watched_seconds)
    # Only the wall clock spans a reboot. This is for people, and no verdict rests on it.
    gap_seconds = time.time() - since.timestamp()
    gap = (
        f"a gap of about {gap_seconds:,.0f} s since {since.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
        if gap_seconds >= 0
        else "a gap of unknown length, as the wall clock has gone back"
    )
    text = f"this run follows run {run} ({row.ending.reason or row.ending.kind}), after {gap}"
    spec = store.spec(run).model_copy(update={"version": version("slotwatch")})
    return create_run(store, spec, note=Note(0.0, "gap", None, text))


def unfinished_run(store: Store, testbed: str) -> str | None:
    """Return the newest run on `testbed` that has not ended."""
    return next((r.run for r in store.runs() if r.testbed == testbed and not r.ending), None)


def run_to_continue(store: Store, testbed: str) -> str | None:
    """Return the newest run on `testbed` if it needs a successor, or else an unfinished one."""
    rows = (row for row in store.runs() if row.testbed == testbed and not _was_refused(row.ending))
    newest = next((row.run for row in rows), None)
    return newest if newest and needs_successor(store, newest) else unfinished_run(store, testbed)


def _was_refused(ending: Ending | None) -> bool:
    return ending is not None and not ending.slots_played and ending.reason.startswith(RIVAL)


def needs_successor(store: Store, run: str) -> bool:
    """Say whether `run` was endless, and has ended though nobody stopped it."""
    ending = store.ending(run)
    return ending is not None and ending.kind != "aborted" and store.spec(run).endless


def end_unattended(store: Store, run: str, *, error: str | None = None) -> None:
    """End a run that no controller is playing: as aborted, or else with `error`.

    Its devices are not told, and go off when their commands run out.
    """
    with claim(store, run):
        if store.ending(run) is None:
            # Some results of the last slot that was reported may never have arrived.
            played = max(0, store.last_reported_slot(run) - 1)
            reason = error or "the run was stopped while its devices were out of reach"
            store.end_run(run, Ending("error" if error else "aborted", reason, played))
            store.commit()


def record_stop(store: Store, run: str) -> str:
    """See that no restart continues `run`, which is not playing. Return the run that says so."""
    if needs_successor(store, run):  # its ending stands, so the stop is its successor's
        run = create_successor(store, run)
    end_unattended(store, run)
    return run


@contextmanager
def claim(store: Store, run: str) -> Iterator[None]:
    """Hold `run` against other processes on this machine. The claim dies with this one."""
    assert store.path is not None
    path = store.path.with_name(f"{run}.lock")
    try:
        file = path.open("w")
    except OSError as error:
        raise RigError(f"cannot write {path}: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BusyError(f"another controller on this machine is playing run {run}") from None
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
