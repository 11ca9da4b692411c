"""Everything that is fixed before a run starts, and is stored so that it can be repeated."""

from collections import Counter
from functools import cached_property
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from slotwatch_protocol import Role

from ._options import EventMode, PlanGoal
from ._routes import Routes
from ._timetable import Slots

#: How far a run goes. The first two only survey a rig, and are never kept.
Purpose = Literal["gathering", "preflight", "verdict"]
#: The length of a run with no end: more slots than any rig will live to play.
ENDLESS_SLOTS = 10**12


class Power(BaseModel):
    """What the testbed says of power, by sensor, and the figures that the plan made of it."""

    model_config = ConfigDict(frozen=True)

    watts: dict[str, float] = {}
    idle_watts: dict[str, float] = {}
    battery_wh: dict[str, float] = {}
    wh_per_day: float | None = None
    battery_hours: dict[str, float] = {}  # soonest first

    def of(self, sensor: str) -> dict[str, float]:
        """Return the keys that a testbed file has for `sensor`."""
        given = {"watts": self.watts, "idle_watts": self.idle_watts, "battery_wh": self.battery_wh}
        return {key: figures[sensor] for key, figures in given.items() if sensor in figures}

    def document(self) -> dict[str, Any]:
        """Return the plan's figures as plain JSON values."""
        return {
            "wh_per_day": self.wh_per_day,
            "lifetime_hours": min(self.battery_hours.values(), default=None),
            "battery_hours": self.battery_hours,
        }


class RunSpec(BaseModel):
    """The testbed, the schedule and the settings of one run. It holds no address and no secret."""

    model_config = ConfigDict(frozen=True)

    testbed: str
    windows: dict[str, int]  # by target: the windows that the run is judged on
    covers: dict[str, tuple[str, ...]]  # by sensor
    links: dict[str, tuple[str, ...]] | None = None  # each under at least one of its ends
    power: Power = Power()
    ledpis: dict[str, str]  # by target: the LED Pi that lights it; empty with no events
    schedule: Slots  # one period: who is on in each slot
    algorithm: str  # "file" for a user's own schedule
    goal: PlanGoal = "k"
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
    purpose: Purpose = "verdict"
    version: str = ""
    warnings: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _read_the_first_release(cls, stored: Any) -> Any:
        """It stored the purpose under the key "goal", and planned only for k."""
        if isinstance(stored, dict) and stored.get("goal") in get_args(Purpose):
            return stored | {"purpose": stored["goal"], "goal": "k"}
        return stored

    @property
    def endless(self) -> bool:
        """Whether the run plays until it is stopped."""
        return self.slots == ENDLESS_SLOTS

    @cached_property
    def k(self) -> int:
        """The most sensors that the schedule has on in one slot."""
        return max(len(on) for on in self.schedule)

    @cached_property
    def mean_on(self) -> float:
        """How many sensors the schedule has on in a slot, on average."""
        return sum(map(len, self.schedule)) / len(self.schedule)

    @cached_property
    def duties(self) -> dict[str, float]:
        """By sensor: the share of the slots in which the schedule has it on."""
        slots = Counter(sensor for on in self.schedule for sensor in on)
        return {sensor: slots[sensor] / len(self.schedule) for sensor in self.covers}

    def listed_slots(self) -> list[list[str]]:
        """Return the schedule as plain JSON values. Equal slots share a list."""
        lists = {on: list(on) for on in set(self.schedule)}
        return list(map(lists.__getitem__, self.schedule))

    @cached_property
    def routes(self) -> Routes:
        """The ways to the sink."""
        return Routes(self.links)

    @cached_property
    def relays(self) -> frozenset[str]:
        """The sensors that serve only their links. No picture is wanted of them."""
        linked = self.links is not None
        return frozenset(name for name, targets in self.covers.items() if linked and not targets)

    @property
    def cameras(self) -> list[str]:
        """The sensors that are not relays."""
        return [name for name in self.covers if name not in self.relays]

    @cached_property
    def leds_by_ledpi(self) -> dict[str, list[str]]:
        """The targets that each LED Pi lights."""
        leds: dict[str, list[str]] = {}
        for target, ledpi in self.ledpis.items():
            leds.setdefault(ledpi, []).append(target)
        return leds

    @property
    def roles(self) -> dict[str, Role]:
        """Every device of the run, with its role. A relay runs the camera daemon."""
        cameras: dict[str, Role] = dict.fromkeys(self.covers, "camera")
        return cameras | dict.fromkeys(self.leds_by_ledpi, "ledpi")
