"""Which LEDs to switch, and when: the LED daemon's decisions, with no pins and no clock."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from slotwatch_protocol import LedCommand, Moment


class LedChange(NamedTuple):
    """One LED to set. `slot` is None for an LED that is made dark outside the plan."""

    target: str
    lit: bool
    slot: int | None = None


class LedSequencer:
    """Turns commands into switches. An LED is lit from the start of its slots, or not at all."""

    def __init__(self, targets: Iterable[str]) -> None:
        self._targets = tuple(targets)
        self._command: LedCommand | None = None
        self._lit_since: dict[str, int] = {}
        self._agenda: list[tuple[int, dict[str, bool]]] = []  # the next boundary comes last
        self._done_slot = -1

    def follow(self, command: LedCommand | None, now: Moment | None) -> list[LedChange]:
        """Take up `command` in place of the last, and return the LEDs to make dark at once."""
        darken: set[str] = set()
        if _stage(command) != _stage(self._command):
            darken.update(self._targets)
            self._lit_since, self._agenda, self._done_slot = {}, [], -1
        self._command = command
        if command is not None and now is not None:
            darken |= self._plan(command, now)
        return [LedChange(target, False) for target in self._targets if target in darken]

    @property
    def next_slot(self) -> int | None:
        """The slot at whose start something is next to be switched."""
        return self._agenda[-1][0] if self._agenda else None

    def advance(self, now: Moment) -> list[LedChange]:
        """Return the switches of `next_slot`, which has begun."""
        assert self._command is not None
        slot, changes = self._agenda.pop()
        self._done_slot = slot
        in_time = now.time < self._command.grid.boundary(slot + 1)
        switches = []
        for target, lit in changes.items():
            if lit and in_time:
                self._lit_since[target] = slot
                switches.append(LedChange(target, True, slot))
            elif self._lit_since.pop(target, None) is not None:
                switches.append(LedChange(target, False, slot))
            else:
                switches.append(LedChange(target, False))
        return switches

    def _plan(self, command: LedCommand, now: Moment) -> set[str]:
        """Rebuild the agenda. Return the targets whose lighting was withdrawn or came too late."""
        awaited = {(t, slot) for slot, changes in self._agenda for t in changes if changes[t]}
        agenda: defaultdict[int, dict[str, bool]] = defaultdict(dict)
        staying_lit, too_late = set(), set()
        for target in self._targets:
            for first, last in sorted(command.lit.get(target, ())):
                if self._lit_since.get(target) == first:
                    staying_lit.add(target)
                elif not self._done_slot < first <= min(last, command.last_slot):
                    continue
                elif (target, first) in awaited or command.grid.boundary(first) > now.latest:
                    agenda[first][target] = True
                else:
                    too_late.add(target)
                    continue
                agenda[min(last, command.last_slot) + 1][target] = False
        self._agenda = sorted(agenda.items(), reverse=True)
        darken = (too_late | set(self._lit_since)) - staying_lit
        self._lit_since = {target: self._lit_since[target] for target in staying_lit}
        return darken


def _stage(command: LedCommand | None) -> tuple[str, str] | None:
    return (command.run, command.stage) if command else None
