"""Keeps the store from growing for ever."""

from datetime import UTC, datetime

from .._errors import InputError
from .._store import Store

_DAY_SECONDS = 86_400


def prune(store: Store, *, days: float) -> None:
    """Drop the runs that ended over `days` ago, and the older results of endless runs that play.

    It commits as it goes, in short transactions, so that a run which is playing is not held up.
    Give it a store of its own: it would commit another writer's work too.
    """
    if not days > 0:
        raise InputError(f"results must be kept for more than 0 days, not {days:g}")
    kept_seconds, now = days * _DAY_SECONDS, datetime.now(UTC)
    for number, (run, _, created, ending) in enumerate(store.runs()):
        spec = store.spec(run)
        slots = ending.slots_played if ending else store.reached_slot(run)
        age_seconds = (now - datetime.fromisoformat(created)).total_seconds()
        # The newest run always stays, so that no later one is given the id of a dropped one.
        if ending and number and age_seconds - slots * spec.slot_seconds > kept_seconds:
            store.drop_run(run)
        elif spec.endless and not ending:
            # Counted in slots, so that a wall clock that jumps costs a run in service nothing.
            kept_slots = max(kept_seconds / spec.slot_seconds, 3 * max(spec.windows.values()))
            if slots > kept_slots:
                store.drop_slots_before(run, int(slots - kept_slots))
    store.sweep()
