"""How far a run was played, and what else bears on all of its judgements."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from slotwatch_protocol import Grid

from .._model import RunSpec, sensors_by_target
from .._store import Ending, Store


@dataclass(frozen=True)
class Play:
    """A run as it stands. Until it has an ending, a result that is absent may still come."""

    run: str
    spec: RunSpec
    grid: Grid
    ending: Ending | None
    first_slot: int  # earlier results were dropped for their age
    slots_played: int
    twins: dict[str, int]  # by name that two devices used: the first slot that this puts in doubt
    unheard: dict[str, float]  # by sensor: the time after which its switchings may not be here

    @property
    def ended(self) -> bool:
        """Whether the run has ended."""
        return self.ending is not None

    @cached_property
    def covering(self) -> dict[str, list[str]]:
        """The sensors that cover each target."""
        return sensors_by_target(self.spec)

    @cached_property
    def longest_window(self) -> int:
        """The largest window of any target."""
        return max(self.spec.windows.values(), default=1)

    def twins_behind(self, devices: Sequence[str]) -> list[str]:
        """Return the names that two devices used, among `devices` and all that may relay them."""
        sensors = self.spec.covers
        own = [name for name in devices if name in self.twins]
        if self.twins and any(self.spec.routes.needs_relays(d) for d in devices if d in sensors):
            return own + [name for name in self.twins if name in sensors]
        return own

    def twin(self, devices: Sequence[str], slot: int) -> str | None:
        """Return the first of `twins_behind` whose word cannot be taken in `slot`."""
        return next((name for name in self.twins_behind(devices) if self.twins[name] <= slot), None)


def play_of(store: Store, run: str) -> Play:
    """Return how `run` was played, as far as it has come."""
    spec, grid, ending = store.spec(run), store.grid(run), store.ending(run)
    if grid is None:  # the main stage never began, so no slot was played and any grid will do
        grid, played = Grid(start=0, slot_seconds=spec.slot_seconds), 0
    else:
        played = ending.slots_played if ending else store.reached_slot(run)
    twins: dict[str, int] = {}
    for note in store.notes_of_kind(run, "mixed"):
        # A twin may go unnoticed through an outage, but not for all the months of a duty.
        since = max(0, grid.slot_at(note.time - spec.horizon_seconds)) if spec.endless else 0
        if note.device:
            twins[note.device] = min(since, twins.get(note.device, since))
    first_slot, played = store.first_slot(run), min(played, spec.slots)
    return Play(run, spec, grid, ending, first_slot, played, twins, store.unheard(run))
