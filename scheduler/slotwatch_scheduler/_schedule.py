"""Who is on in each slot."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ._errors import ScheduleError
from ._names import distinct_names


@dataclass(frozen=True, init=False)
class Schedule:
    """The sensors that are on in each slot of one period, which repeats for ever.

    Attributes:
        slots: The names in each slot, in the order given. A name given twice is kept once.

    Raises:
        ScheduleError: There is no slot, or a slot is not a list of names.
    """

    slots: tuple[tuple[str, ...], ...]

    def __init__(self, slots: Iterable[Iterable[str]]) -> None:
        if isinstance(slots, str | bytes | Mapping) or not isinstance(slots, Iterable):
            raise ScheduleError(f"a schedule is a list of slots, not {slots!r}")
        # A long period has few distinct slots. Each is checked, and held, only once.
        known: dict[object, tuple[str, ...]] = {}
        checked = []
        for slot, on in enumerate(slots):
            try:
                names = known[tuple(on) if isinstance(on, list) else on]
            except (KeyError, TypeError):
                names = distinct_names(on, place=f"slot {slot}", error=ScheduleError)
                names = known.setdefault(names, names)
            checked.append(names)
        if not checked:
            raise ScheduleError("the schedule has no slots: give it at least one")
        object.__setattr__(self, "slots", tuple(checked))

    @property
    def period(self) -> int:
        """The number of slots after which the schedule repeats."""
        return len(self.slots)

    @property
    def k(self) -> int:
        """The most sensors on in one slot."""
        return max(map(len, self.slots))
