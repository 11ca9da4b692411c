"""Everything that is fixed before a run starts, and is stored so that it can be repeated."""

from functools import cached_property
from typing import Literal

from pydantic import BaseModel, ConfigDict

from slotwatch_protocol import Role

from ._options import EventMode

#: How far a run goes. The first two only survey a rig, and are never kept.
Goal = Literal["gathering", "preflight", "verdict"]
#: The length of a run with no end: more slots than any rig will live to play.
ENDLESS_SLOTS = 10**12


class RunSpec(BaseModel):
    """The testbed, the schedule and the settings of one run. It holds no address and no secret."""

    model_config = ConfigDict(frozen=True)

    testbed: str
    windows: dict[str, int]  # by target: the windows that the run is judged on
    covers: dict[str, tuple[str, ...]]  # by sensor
    ledpis: dict[str, str]  # by target: the LED Pi that lights it; empty with no events
    schedule: tuple[tuple[str, ...], ...]  # one period: who is on in each slot
    algorithm: str  # "file" for a user's own schedule
    lower_bound: int | None = None
    stretch: float = 1.0  # the greatest ratio of a window above to the testbed's own
    given_windows: dict[str, int] = {}  # by stretched target: the testbed's own window
    survive: int = 0  # how many sensors may die, as the schedule was planned or checked
    slot_seconds: float
    slots: int
    events: EventMode
    seed: int
    budget: int | None = None
    replan: bool = True  # whether other cameras cover for a lost one
    horizon_seconds: float = 120.0
    goal: Goal = "verdict"
    version: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def endless(self) -> bool:
        """Whether the run plays until it is stopped."""
        return self.slots == ENDLESS_SLOTS

    @property
    def k(self) -> int:
        """The most sensors that the schedule has on in one slot."""
        return max(len(on) for on in self.schedule)

    @cached_property
    def leds_by_ledpi(self) -> dict[str, list[str]]:
        """The targets that each LED Pi lights."""
        leds: dict[str, list[str]] = {}
        for target, ledpi in self.ledpis.items():
            leds.setdefault(ledpi, []).append(target)
        return leds

    @property
    def roles(self) -> dict[str, Role]:
        """Every device of the run, with its role."""
        cameras: dict[str, Role] = dict.fromkeys(self.covers, "camera")
        return cameras | dict.fromkeys(self.leds_by_ledpi, "ledpi")
