"""Results as the judge weighs them: cut down to what it needs, and widened by any doubts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from slotwatch_protocol import Edge, Failure, Grid, LedState, Moment, Observation

from .._store import Doubt
from ._intervals import Interval

#: Of a miss's several causes, the one that is told is that of the activation that got furthest.
CAUSES = ("not seen in the frame", "capture failed", "command late", "camera offline")
#: A frame under a doubt bears only on what lies within this many slots of its own.
DOUBT_SLOTS = 1
#: Longer than any run, and still finite.
_MOST_DOUBT_SECONDS = 1e12


class Capture(NamedTuple):
    """What came of one activation of a camera."""

    slot: int
    device: str
    cause: str  # of a miss, should there be one in spite of this
    is_frame: bool = False
    exposure: Interval | None = None  # of a fresh frame: widened by its error bounds and doubts
    stated: Interval | None = None  # the same, by its own error bounds alone
    leds: Mapping[str, LedState] = {}
    routed: bool = True  # if not, it proves nothing, but may still be a false detection

    @property
    def doubted(self) -> bool:
        """Whether the camera's clock was found to be wrong."""
        return self.exposure != self.stated


class Doubts:
    """What is known against the devices' clocks."""

    def __init__(self, doubts: Iterable[Doubt]) -> None:
        self._by_device: dict[str, list[Doubt]] = defaultdict(list)
        for doubt in doubts:
            self._by_device[doubt.device].append(doubt)

    def capture(
        self, device: str, result: Observation | Failure, *, routed: bool = True
    ) -> Capture:
        """Return a camera's result as it is to be judged."""
        if isinstance(result, Failure):
            return Capture(result.slot, device, result.cause)
        cause = "capture failed" if result.quality == "repeated" else "not seen in the frame"
        if result.quality != "fresh":
            return Capture(result.slot, device, cause, is_frame=True)
        exposure = stated = _exposure(result.start, result.end)
        if device in self._by_device:
            exposure = _exposure(self._widen(device, result.start), self._widen(device, result.end))
        return Capture(result.slot, device, cause, True, exposure, stated, result.leds, routed)

    def edge(self, device: str, edge: Edge) -> Edge:
        """Return an LED's edge as it is to be judged."""
        at = self._widen(device, edge.at)
        return edge if at is edge.at else edge.model_copy(update={"at": at})

    def may_miss(self, device: str, grid: Grid, slot: int) -> bool:
        """Say whether what `device` took for the middle of `slot` may have lain outside it."""
        if device not in self._by_device:
            return False
        middle = self._widen(device, Moment(time=grid.middle(slot), error=0))
        return middle.error > grid.slot_seconds / 2

    def _widen(self, device: str, moment: Moment) -> Moment:
        seconds = sum(
            min(doubt.seconds, _MOST_DOUBT_SECONDS)
            for doubt in self._by_device.get(device, ())
            if doubt.first_time <= moment.time <= doubt.last_time
        )
        return moment.model_copy(update={"error": moment.error + seconds}) if seconds else moment


def _exposure(start: Moment, end: Moment) -> Interval:
    return Interval(start.earliest, max(start.latest, end.latest))
