"""Planning during a run. It is done in a process of its own, so that no slot waits for it."""

import asyncio
import sys
from functools import partial

from pydantic import BaseModel, ConfigDict, TypeAdapter

from ..._model import PlanGoal, Power, Slots
from .._state import Absences

_SLOTS: TypeAdapter[Slots] = TypeAdapter(Slots)
#: Targets go unseen meanwhile, so a good plan now beats the best one later.
_TIME_LIMIT_SECONDS = 1.5


class PlanRequest(BaseModel):
    """What is left of the testbed without some cameras."""

    model_config = ConfigDict(frozen=True)

    absences: Absences
    windows: dict[str, int]
    covers: dict[str, tuple[str, ...]]
    links: dict[str, tuple[str, ...]] | None = None
    power: Power = Power()  # of the whole testbed
    goal: PlanGoal = "k"
    survive: int = 0
    budget: int | None
    seed: int


def solve(request: PlanRequest) -> Slots:
    """Return a schedule for `request`."""
    from slotwatch_scheduler import Instance, plan

    def left(figures: dict[str, float]) -> dict[str, float]:
        return {sensor: figure for sensor, figure in figures.items() if sensor in request.covers}

    instance = Instance(
        request.windows,
        request.covers,
        links=request.links,
        watts=left(request.power.watts),
        idle_watts=left(request.power.idle_watts),
        battery_wh=left(request.power.battery_wh),
    )
    planned = partial(
        plan,
        instance,
        goal="k" if request.goal == "lifetime" and not instance.battery_wh else request.goal,
        budget=request.budget,
        seed=request.seed,
        time_limit=_TIME_LIMIT_SECONDS,
        workers=1,
    )
    found = planned(survive=request.survive)
    if found.stretched and request.survive:  # no window is missed now for a death that may come
        found = planned(survive=0)
    return found.schedule.slots


async def solve_apart(request: PlanRequest) -> Slots | None:
    """Solve `request` in another process, which ends with this call. None if that fails."""
    try:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", f"from {__name__} import _main; _main()"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            process_group=0,  # Ctrl-C is for the controller to act on
        )
    except OSError:
        return None
    try:
        answer, _ = await child.communicate(request.model_dump_json().encode())
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    return _SLOTS.validate_json(answer) if child.returncode == 0 else None


def _main() -> None:
    request = PlanRequest.model_validate_json(sys.stdin.buffer.read())
    sys.stdout.buffer.write(_SLOTS.dump_json(solve(request)))
