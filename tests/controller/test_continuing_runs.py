"""Which run a server takes up when it starts."""

import pytest

from slotwatch_controller._model import ENDLESS_SLOTS, RunSpec
from slotwatch_controller._runs import Runner, create_run
from slotwatch_controller._store import Ending, open_store

SPEC = RunSpec(
    testbed="site",
    windows={"a": 2},
    covers={"cam": ("a",)},
    ledpis={},
    schedule=(("cam",),),
    algorithm="file",
    slot_seconds=1,
    slots=ENDLESS_SLOTS,
    events="none",
    seed=0,
)


@pytest.mark.parametrize("stopped", [False, True])
async def test_a_run_that_was_refused_the_rig_neither_replaces_duty_nor_undoes_a_stop(
    tmp_path, stopped
):
    with open_store(tmp_path) as store:
        duty, refused = create_run(store, SPEC), create_run(store, SPEC)
        if stopped:
            store.end_run(duty, Ending("aborted", "the run was interrupted", 9))
        reason = f"another controller, on server, is playing run {duty}"
        store.end_run(refused, Ending("error", reason, 0))
        store.commit()
    async with Runner("site", None, tmp_path) as runner:
        assert await runner.to_continue() == (None if stopped else duty)
