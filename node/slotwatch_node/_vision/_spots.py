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

from ._picture import Levels, Places
from ._scene import LUMA, SATURATED, View, shifts_within, without_colour

CORE = 24  # places on an LED itself; they come first

_LEAST_CONTRAST = 8.0
_NOISE = 3.0  # levels of misfit that mean nothing
_LOCAL_GAIN = 1.5
_PLAIN_GAIN = 1.15
_DARK_MISFIT = np.array([0.3, 0.33, 0.5, 0.5], np.float32)  # of each zone's detail
_DARK_BELOW = 0.25
_LIT_MISFIT = np.array([0.22, 0.28, 0.3, 0.3], np.float32)  # of the detail in all zones
_LIT_ABOVE = 0.6
_GLOW_RANGE = 1.2  # a real glow is never quite the taught one, scaled
_MOST_POWER = 8
_CLEAR_DETAIL = 12.0
_DIM_ROOM = 0.7
_BRIGHTER = 1.03
_FAINT_GLOW = 8.0
_FAINT_TINT = 2.5
_CLEAR_TINT = 10.0
_SLIPS = shifts_within(2)
_UNLIT_SLIPS = shifts_within(4)
_THIRDS = np.full(3, 1 / 3, np.float32)

Verdicts = NDArray[np.bool_]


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
        exposure = float(view.gain.mean())
        states: list[LedState] = ["unknown"] * len(self.places)
        if view.recognised:
            fit = _Fit(spots, view, self.places)
            dark = fit.is_dark(exposure)
            lit = ~dark if dark.all() else fit.is_lit(exposure)
            for led in np.flatnonzero(dark != lit).tolist():
                states[led] = "lit" if lit[led] else "dark"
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
        exposure = float(view.gain.mean())
        power = 0.85 * min(exposure, 1) if view.recognised else 0.5
        if fit.rise() < power / 4:
            return None
        while power < _MOST_POWER * max(exposure, 1):
            if fit.is_lit(power).any():
                return power
            power *= _GLOW_RANGE**1.5
        return None

    def _slipped(self, led: int, view: View) -> "_Fit":
        """Return the fit of one LED, with a row for each small shift."""
        one = slice(led, led + 1)
        alone = Spots(
            self.places[one], self.dark[one], self.off[one], self.on[one], self.clipped[one]
        )
        slips = _SLIPS if view.recognised else _UNLIT_SLIPS
        return _Fit(alone, view, alone.places + slips[:, None])

    @functools.cached_property
    def _in_grey(self) -> Self:
        clipped = np.repeat(self.clipped.any(axis=2, keepdims=True), 3, axis=2)
        dark, off, on = map(without_colour, (self.dark, self.off, self.on))
        return replace(self, dark=dark, off=off, on=on, clipped=clipped)

    @functools.cached_property
    def zones(self) -> Levels:
        """The weight of each place in each zone's mean: the core, then rings that go outwards."""
        centres = self.places[:, :CORE].mean(axis=1, keepdims=True)
        distance = ((self.places[:, CORE:] - centres) ** 2).sum(axis=2)
        rings = 1 + distance.argsort(axis=1).argsort(axis=1) * 3 // distance.shape[1]
        zone = np.pad(rings, ((0, 0), (CORE, 0)))
        members = zone[:, None] == np.arange(4)[:, None]
        return np.asarray(members / members.sum(axis=2, keepdims=True), np.float32)


class _Fit:
    """What a picture shows at some LEDs' places, to be held against each state."""

    def __init__(self, spots: Spots, view: View, places: Places) -> None:
        self._spots, self._view = spots, view
        self._seen, self._unshaded = view.at(places), spots.dark * view.gain
        self._weights, self._in_view = spots.zones, np.ones(len(places), np.bool_)
        if not (held := view.holds(places)).all():
            zones = spots.zones * held[:, None]
            shares = zones.sum(axis=2, keepdims=True)
            self._weights, self._in_view = zones / np.maximum(shares, 1e-6), shares[:, 0, 0] >= 0.9
        balance = view.gain / view.gain.mean() if view.recognised else np.float32(1)
        self._off, self._on = ((glow * balance).swapaxes(0, 1) for glow in (spots.off, spots.on))
        self._own = np.minimum(np.maximum(self._on[0], 0), self._on[1])  # what it surely adds

    def rise(self) -> float:
        """Return the greatest share of its glow that any row's core has gained, roughly."""
        added = self._seen - self._unshaded
        return float((self._mean(added * self._own) / (self._mean(self._own**2) + 1))[:, 0].max())

    def is_dark(self, power: float, *, close_up: bool = False) -> Verdicts:
        """Say which rows show a dark LED, among neighbours that may shine with `power`.

        With `close_up`, a clear sight of the LED itself will do, whatever lies beside it.
        """
        least, most = power * self._off
        # Halos too faint to be learnt show once the LEDs outshine the room.
        most = most + _FAINT_GLOW * max(power - float(self._view.gain.mean()), 0)
        room, local = self._room(least, most, 1 if close_up else _LOCAL_GAIN)
        low, high = np.minimum(room + least, 255), np.minimum(room + most, 255)
        stray = self._seen - np.minimum(np.maximum(self._seen, low), high)
        # JPEG keeps colour more coarsely than brightness, so a misfit in colour counts for less.
        misfit = np.sqrt(self._mean((0.6 * stray + 0.4 * (stray @ LUMA)[..., None]) ** 2))

        weakest = min(float(self._view.gain.mean()), 1)
        glow = np.minimum(room + weakest * self._own, 255) - np.minimum(room, 255)
        contrast = np.sqrt(self._mean(glow**2)[:, 0]) + 1e-3
        share = self._mean(stray * glow)[:, 0] / contrast**2
        # A blurred LED is faint, and must not pass for its neighbours' light.
        gross = self._mean((self._seen - room) * glow)[:, 0] / contrast**2 * weakest / power

        # Where there is no detail to know again, a change of light might as well be a cover.
        steady = np.abs(np.log(local)).max(axis=2) <= np.log(_PLAIN_GAIN)
        noise = steady * (_NOISE * max(weakest, 0.5) + 0.015 * self._mean(low))
        wider = (self._weights + self._weights[:, [1, 2, 3, 2]]) / 2
        leeway = _DARK_MISFIT + 0.4 * (1 - self._view.sharpness)
        fits = misfit <= np.hypot(leeway * _spread(low, wider), noise)
        detail = np.minimum(_spread(low, self._weights), _spread(high, self._weights))
        fits &= _spread(self._seen, self._weights) >= 0.6 * self._view.sharpness * detail - 1
        if close_up:
            fits = (
                fits[:, :2] & (misfit <= leeway * detail)[:, :2] & (detail[:, :2] >= _CLEAR_DETAIL)
            )
        return np.asarray(
            self._in_view
            & (contrast >= _LEAST_CONTRAST)
            & (share <= _DARK_BELOW * self._view.sharpness)
            & (gross <= _LIT_ABOVE * self._view.sharpness)
            & fits.all(axis=1)
        )

    def is_lit(self, power: float) -> Verdicts:
        """Say which rows show an LED that shines with `power` times its taught glow."""
        least, most = self._on
        exposure = float(self._view.gain.mean())
        if exposure < _DIM_ROOM and power > 1.3 * exposure:
            # Levels go roughly as the root of the light, so a halo shows more in a dim room.
            dark, rise = self._spots.dark, np.maximum(most, 0)
            most = np.sqrt((exposure * dark) ** 2 + rise * (rise + 2 * dark)) - exposure * dark
        least = power * np.minimum(least / _GLOW_RANGE, least * _GLOW_RANGE)
        most = power * np.maximum(most, 0) * _GLOW_RANGE
        room, _ = self._room(least, most, _LOCAL_GAIN)
        low, high = np.minimum(room + least, 255), room + most
        # Light that saturates one channel spills into the others.
        high = high + np.maximum(_brightest(high) - 255, 0) + 255 * self._spots.clipped
        expected = np.minimum(np.maximum(self._seen, low), high)
        misfit = np.sqrt(self._mean((self._seen - expected) ** 2))

        unlit = np.minimum(room, 255)
        added, wanted = self._seen - unlit, np.minimum(room + power * self._own, 255) - unlit
        strength = np.sqrt(self._mean(wanted**2)) + 1e-3
        share = self._mean(added * wanted) / strength**2
        # Paper and glints are white, where most LEDs have a colour, if only in their halo.
        tint = (wanted - (wanted @ _THIRDS)[..., None]) * (_brightest(self._seen) < SATURATED)
        tinted = self._mean(tint**2).mean(axis=1)
        tint_share = self._mean(added * tint).mean(axis=1) / (tinted + 1e-3)
        faint = tinted < _FAINT_TINT**2
        if exposure < _DIM_ROOM and power > 2 * exposure:
            right_colour = (tint_share >= 0.15) | faint  # nothing that the room lights is so bright
        elif (
            power > 1.5 * exposure
        ):  # a larger white patch may be paper, unless its halo has colour
            right_colour = (tint_share >= 0.33) & (tinted >= _CLEAR_TINT**2)
        else:
            # In more light than it was taught in, a core clips, and that whitens what is beside it.
            clipping = self._seen[:, :CORE].max(axis=(1, 2)) >= SATURATED
            least_share = np.where(clipping & (exposure > _BRIGHTER), 0.2, 0.6)
            right_colour = (tint_share >= least_share) | faint

        whole = self._weights.mean(axis=1, keepdims=True)
        shape = _spread(self._seen, whole)
        allowed = _NOISE + _LIT_MISFIT * np.minimum(_spread(expected, whole), shape)
        return np.asarray(
            self._in_view
            & (strength[:, 0] >= _LEAST_CONTRAST)
            & (share[:, 0] >= _LIT_ABOVE)
            & ((share >= 0.5) | (strength < _LEAST_CONTRAST)).all(axis=1)
            & right_colour
            & (shape >= np.maximum(0.6 * _spread(low, whole), _NOISE))[:, 0]
            & (misfit <= allowed).all(axis=1)
        )

    def _room(self, least: Levels, most: Levels, limit: float) -> tuple[Levels, Levels]:
        """Return the colours without any glow, and the local gain that they needed for shade."""
        room = self._unshaded
        expected = np.minimum(np.maximum(self._seen, room + least), room + most)
        outermost = self._weights[:, -1:]
        local = (outermost @ self._seen + 2) / (outermost @ np.minimum(expected, 255) + 2)
        local = local.clip(1 / limit, limit)
        return room * local, np.asarray(local, np.float32)

    def _mean(self, colours: Levels) -> Levels:
        """Return each zone's mean, over its places and the channels."""
        return np.asarray(self._weights @ colours @ _THIRDS)


def _spread(colours: Levels, weights: Levels) -> Levels:
    """Return how much `colours` vary, under each row of `weights`."""
    variance = (weights @ colours**2 - (weights @ colours) ** 2) @ _THIRDS
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def _brightest(colours: Levels) -> Levels:
    return np.maximum(np.maximum(colours[..., :1], colours[..., 1:2]), colours[..., 2:])
