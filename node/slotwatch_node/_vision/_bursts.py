"""Follows video that changes in bursts, at its key frames, and little in the lulls between.

An encoder makes such bursts of a frozen picture too, so under a clock they prove nothing. Only the
lulls can: a live sensor's noise lasts through them, and the refining of a frozen picture dies away.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

KEY_FRAME_SHARE = 0.4

_REMEMBERED_CHANGES = 32
_STEADY_CHANGES = 5  # more than an encoder takes to refine a key frame
_TREND_CHANGES = 4
_LEAST_NEW_SHARE = 0.1  # the refining of a frozen picture levels off below this
_LEAST_LASTING_SHARE = 0.8


class _Summary(NamedTuple):
    share: float
    new: float
    lull: bool
    tick: bool


class Bursts:
    """The latest changes of one camera's picture, starting from `changes` that were saved."""

    def __init__(self, changes: Iterable[tuple[float, float, bool, bool]] = ()) -> None:
        self.changes: deque[_Summary] = deque(maxlen=_REMEMBERED_CHANGES)
        for share, new, lull, tick in changes:
            self.add(float(share), new=float(new), lull=bool(lull), tick=bool(tick))

    def add(self, share: float, *, new: float, lull: bool, tick: bool) -> None:
        """Note a change in `share` of the blocks. In `new` of them it is noise not seen before."""
        self.changes.append(_Summary(share, new, lull, tick))

    @property
    def found(self) -> bool:
        """Whether the picture changes in bursts."""
        return sum(change.lull for change in self.changes) > 1

    @property
    def under_a_clock(self) -> bool:
        """Whether one place keeps ticking, which key frames may hide but lulls do not."""
        ticks = [change for change in self.changes if change.tick]
        return len(ticks) >= len(self.changes) / 4 or sum(tick.lull for tick in ticks) > 1

    @property
    def noise_lasts(self) -> bool:
        """Whether the lulls have ended, or bring new noise at a rate that does not fall."""
        changes = list(self.changes)
        if all(c.share >= KEY_FRAME_SHARE and not c.lull for c in changes[-_STEADY_CHANGES:]):
            return True
        new = [change.new for change in changes[-2 * _TREND_CHANGES :]]
        if len(new) < 2 * _TREND_CHANGES or min(new) < _LEAST_NEW_SHARE:
            return False
        return min(new[_TREND_CHANGES:]) >= _LEAST_LASTING_SHARE * min(new[:_TREND_CHANGES])
