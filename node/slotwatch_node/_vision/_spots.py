"""How each LED looks, lit and dark, and which of the two a picture shows.

A state is answered only if it explains the LED and all that is round it. So a thing in the way,
which neither state explains, is `unknown`.
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from slotwatch_protocol import LedState

from ._fit import GLOW_RANGE, Fit, Looks
from ._picture import Levels, Places
from ._scene import View, shifts_within, without_colour

_MOST_POWER = 8
_SLIPS = shifts_within(2)
_UNLIT_SLIPS = shifts_within(4)


@dataclass(frozen=True, eq=False)
class Spots:
    """A row for each LED: its places, their all-dark colours, and the light that LEDs add.

    `off` and `on` hold the least and the most that is added while this LED is dark, and while it
    is lit, whatever its neighbours do. `clipped` marks where the sensor hid how much that was.
    """

    places: Places
    dark: Levels
    off: Levels
    on: Levels
    clipped: NDArray[np.bool_]

    @classmethod
    def of(
        cls, places: Places, dark: Levels, lit: Levels, clipped: NDArray[np.bool_], own: Levels
    ) -> Self:
        """Make them from the all-lit colours, and the share of each glow that is the LED's own."""
        glow = lit - dark
        ours = glow * own[..., None]
        off, on = np.stack([0 * glow, glow - ours], axis=1), np.stack([ours, glow], axis=1)
        return cls(places, dark, np.sort(off, axis=1), np.sort(on, axis=1), clipped)

    def read(self, view: View) -> list[LedState]:
        """Give each LED's state."""
        spots = self._in_grey if view.grey else self
        exposure = view.exposure
        states: list[LedState] = ["unknown"] * len(self.places)
        if view.recognised:
            fit = Fit(spots._looks, view, self.places)
            dark = fit.is_dark(exposure)
            lit = ~dark if dark.all() else fit.is_lit(exposure)
            for led, (is_dark, is_lit) in enumerate(zip(dark.tolist(), lit.tolist(), strict=True)):
                if is_dark != is_lit:
                    states[led] = "lit" if is_lit else "dark"
        # The rest may have slipped a little, or shine more or less beside the room than they did.
        doubtful = [led for led, state in enumerate(states) if state == "unknown"]
        power = exposure
        for led in doubtful:
            if found := spots._power_if_lit(led, view):
                states[led], power = "lit", max(power, found)
        for led in doubtful if view.recognised else ():
            if states[led] == "unknown":
                fit = spots._slipped(led, view)
                # The power found is the least that fits, so a lit neighbour may have more.
                more = max(1.5 * power, 1) if power > exposure else power
                if (
                    fit.is_dark(power) | fit.is_dark(more) | fit.is_dark(power, close_up=True)
                ).any():
                    states[led] = "dark"
        return states

    def _power_if_lit(self, led: int, view: View) -> float | None:
        """Return how strong the LED's glow is beside the taught one, or None if it is not lit."""
        fit = self._slipped(led, view)
        exposure = view.exposure
        power = 0.85 * min(exposure, 1) if view.recognised else 0.5
        if fit.rise() < power / 4:
            return None
        while power < _MOST_POWER * max(exposure, 1):
            if fit.is_lit(power).any():
                return power
            power *= GLOW_RANGE**1.5
        return None

    def _slipped(self, led: int, view: View) -> Fit:
        """Return the fit of one LED, with a row for each small shift."""
        slips = _SLIPS if view.recognised else _UNLIT_SLIPS
        return Fit(self._looks.only(led), view, self.places[led] + slips[:, None])

    def prepare(self) -> None:
        """Work out now what the first reading would have to."""
        _ = self._looks

    @functools.cached_property
    def _looks(self) -> Looks:
        return Looks.of(self.places, self.dark, self.off, self.on, self.clipped)

    @functools.cached_property
    def _in_grey(self) -> Self:
        clipped = np.repeat(self.clipped.any(axis=2, keepdims=True), 3, axis=2)
        dark, off, on = map(without_colour, (self.dark, self.off, self.on))
        return replace(self, dark=dark, off=off, on=on, clipped=clipped)
