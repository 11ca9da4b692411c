"""Holds what a picture shows round some LEDs against how they look, lit and dark.

Colours here are indexed by row, channel and place: numpy is several times slower when the three
channels come last. A zone is an LED's core, or one of three rings that go outwards from it.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ._picture import Levels, Places
from ._scene import LUMA, SATURATED, View

CORE = 24  # places on an LED itself; they come first

_LEAST_CONTRAST = 8.0
_NOISE = 3.0  # levels of misfit that mean nothing
_LOCAL_GAIN = 1.5
_PLAIN_GAIN = 1.15
_DARK_MISFIT = np.array([0.3, 0.33, 0.5, 0.5], np.float32)  # of each zone's detail
_DARK_BELOW = 0.25
_LIT_MISFIT = np.array([0.22, 0.28, 0.3, 0.3], np.float32)  # of the detail in all zones
_LIT_ABOVE = 0.6
GLOW_RANGE = 1.2  # a real glow is never quite the taught one, scaled
_CLEAR_DETAIL = 12.0
_DIM_ROOM = 0.7
_BRIGHTER = 1.03
_FAINT_GLOW = 8.0
_FAINT_TINT = 2.5
_CLEAR_TINT = 10.0
_THIRDS = np.full(3, 1 / 3, np.float32)
_QUARTERS = np.full((4, 1), 1 / 4, np.float32)
#: Joins each zone with the next one out, and the outermost with the one inside it.
_WIDER = (np.eye(4, dtype=np.float32) + np.eye(4, dtype=np.float32)[:, [1, 2, 3, 2]]) / 2
#: Mixes the channels. JPEG keeps colour more coarsely than brightness, so colour counts for less.
_MOSTLY_BRIGHTNESS = 0.6 * np.eye(3, dtype=np.float32) + 0.4 * LUMA
_LESS_WHITE = np.eye(3, dtype=np.float32) - _THIRDS

Verdicts = NDArray[np.bool_]


class Looks(NamedTuple):
    """What is known of some LEDs before any picture, a row for each."""

    dark: Levels
    least_off: Levels
    most_off: Levels
    least_on: Levels
    most_on: Levels
    own: Levels  # what an LED surely adds
    clipped: NDArray[np.bool_]
    zones: Levels  # the weight of each place in each zone's mean

    @classmethod
    def of(
        cls, places: Places, dark: Levels, off: Levels, on: Levels, clipped: NDArray[np.bool_]
    ) -> Self:
        """Make them from the fields of `Spots`."""
        centres = places[:, :CORE].mean(axis=1, keepdims=True)
        distance = ((places[:, CORE:] - centres) ** 2).sum(axis=2)
        zone = np.zeros(places.shape[:2], np.intp)
        zone[:, CORE:] = 1 + distance.argsort(axis=1).argsort(axis=1) * 3 // distance.shape[1]
        members = zone[:, None] == np.arange(4)[:, None]
        zones = (members / members.sum(axis=2, keepdims=True)).astype(np.float32)
        least, most = on[:, 0], on[:, 1]
        own = np.minimum(np.maximum(least, 0), most)
        widened = np.minimum(least / GLOW_RANGE, least * GLOW_RANGE), np.maximum(most, 0)
        parts = dark, off[:, 0], off[:, 1], *widened, own, clipped, zones
        return cls._make(part.swapaxes(1, 2).copy() for part in parts)

    def only(self, led: int) -> Self:
        """Return one LED's row."""
        return type(self)._make([part[led : led + 1] for part in self])


class Fit:
    """What a picture shows at some LEDs' places, to be held against each state."""

    def __init__(self, looks: Looks, view: View, places: Places) -> None:
        self._looks, self._view = looks, view
        gain = view.gain[:, None]
        self._seen, self._unshaded = view.at(places).swapaxes(1, 2).copy(), looks.dark * gain
        self._weights = looks.zones
        self._in_view: Verdicts | bool = True
        if not (held := view.holds(places)).all():
            zones = looks.zones * held[..., None]
            shares = zones.sum(axis=1, keepdims=True)
            self._weights, self._in_view = zones / np.maximum(shares, 1e-6), shares[:, 0, 0] >= 0.9
        self._balance = gain / view.exposure if view.recognised else np.ones_like(gain)
        self._moments = self._moments_of(self._seen)

    def rise(self) -> float:
        """Return the greatest share of its glow that any row's core has gained, roughly."""
        added, own = self._seen - self._unshaded, self._looks.own * self._balance
        return float((self._mean(added * own) / (self._mean(own**2) + 1))[:, 0].max())

    def is_dark(self, power: float, *, close_up: bool = False) -> Verdicts:
        """Say which rows show a dark LED, among neighbours that may shine with `power`.

        With `close_up`, a clear sight of the LED itself will do, whatever lies beside it.
        """
        seen, exposure, sharpness = self._seen, self._view.exposure, self._view.sharpness
        scale = power * self._balance
        least, most = scale * self._looks.least_off, scale * self._looks.most_off
        if power > exposure:  # halos too faint to be learnt show once the LEDs outshine the room
            most += _FAINT_GLOW * (power - exposure)
        room, local = self._room(least, most, 1 if close_up else _LOCAL_GAIN)
        low, high = np.minimum(room + least, 255), np.minimum(room + most, 255)
        stray = seen - np.minimum(np.maximum(seen, low), high)
        misfit = np.sqrt(self._mean((_MOSTLY_BRIGHTNESS @ stray) ** 2))

        weakest = min(exposure, 1)
        glow = np.minimum(room + weakest * self._balance * self._looks.own, 255)
        glow -= np.minimum(room, 255)
        contrast = np.sqrt(self._mean(glow**2)[:, 0]) + 1e-3
        share = self._mean(stray * glow)[:, 0] / contrast**2
        # A blurred LED is faint, and must not pass for its neighbours' light.
        gross = self._mean((seen - room) * glow)[:, 0] / contrast**2 * (weakest / power)

        # Where there is no detail to know again, a change of light might as well be a cover.
        steady = np.abs(np.log(local)).max(axis=1) <= math.log(_PLAIN_GAIN)
        lows = self._moments_of(low)
        noise = steady * (_NOISE * max(weakest, 0.5) + 0.015 * (_THIRDS @ lows[0]))
        leeway = _DARK_MISFIT + 0.4 * (1 - sharpness)
        wide, *bounds, shape = _spread(lows @ _WIDER, lows, self._moments_of(high), self._moments)
        detail = np.minimum(*bounds)
        fits = (misfit <= np.hypot(leeway * wide, noise)) & (shape >= 0.6 * sharpness * detail - 1)
        if close_up:
            fits = (fits & (misfit <= leeway * detail) & (detail >= _CLEAR_DETAIL))[:, :2]
        return np.asarray(
            self._in_view
            & (contrast >= _LEAST_CONTRAST)
            & (share <= _DARK_BELOW * sharpness)
            & (gross <= _LIT_ABOVE * sharpness)
            & fits.all(axis=1)
        )

    def is_lit(self, power: float) -> Verdicts:
        """Say which rows show an LED that shines with `power` times its taught glow."""
        seen, looks, exposure = self._seen, self._looks, self._view.exposure
        scale = power * self._balance
        least = scale * looks.least_on
        most = np.asarray(GLOW_RANGE * scale * looks.most_on, np.float32)
        if exposure < _DIM_ROOM and power > 1.3 * exposure:
            # Levels go roughly as the root of the light, so a halo shows more in a dim room.
            dim, rise = exposure * looks.dark, self._balance * looks.most_on
            most[:] = GLOW_RANGE * power * (np.sqrt(dim**2 + rise * (rise + 2 * looks.dark)) - dim)
        room, _ = self._room(least, most, _LOCAL_GAIN)
        low, high = np.minimum(room + least, 255), room + most
        # Light that saturates one channel spills into the others.
        high += high.max(axis=1, keepdims=True, initial=255) - 255
        np.add(high, 255, out=high, where=looks.clipped)
        expected = np.minimum(np.maximum(seen, low), high)
        misfit = np.sqrt(self._mean((seen - expected) ** 2))

        unlit = np.minimum(room, 255)
        added, wanted = seen - unlit, np.minimum(room + scale * looks.own, 255) - unlit
        strength = np.sqrt(self._mean(wanted**2)) + 1e-3
        share = self._mean(added * wanted) / strength**2

        moments = np.array((self._moments, self._moments_of(expected), self._moments_of(low)))
        shape, expected_shape, least_shape = _spread(*moments @ _QUARTERS)
        allowed = _NOISE + _LIT_MISFIT * np.minimum(expected_shape, shape)
        zones_fit = (misfit <= allowed) & ((share >= 0.5) | (strength < _LEAST_CONTRAST))
        return np.asarray(
            self._in_view
            & (strength[:, 0] >= _LEAST_CONTRAST)
            & (share[:, 0] >= _LIT_ABOVE)
            & self._has_colour(added, wanted, power)
            & (shape >= np.maximum(0.6 * least_shape, _NOISE))[:, 0]
            & zones_fit.all(axis=1)
        )

    def _has_colour(self, added: Levels, wanted: Levels, power: float) -> Verdicts:
        """Say in which rows the `added` light has the colour of the `wanted`.

        Paper and glints are white, where most LEDs have a colour, if only in their halo.
        """
        exposure, unclipped = self._view.exposure, self._seen.max(axis=1, keepdims=True) < SATURATED
        tint = (_LESS_WHITE @ wanted) * unclipped
        tinted: Levels = (self._mean(tint**2) @ _QUARTERS)[:, 0]
        share: Levels = (self._mean(added * tint) @ _QUARTERS)[:, 0] / (tinted + 1e-3)
        faint = tinted < _FAINT_TINT**2
        if exposure < _DIM_ROOM and power > 2 * exposure:
            return (share >= 0.15) | faint  # nothing that the room lights is so bright
        if power > 1.5 * exposure:  # a larger white patch may be paper, unless its halo has colour
            return (share >= 0.33) & (tinted >= _CLEAR_TINT**2)
        if exposure > _BRIGHTER:
            # In more light than it was taught in, a core clips, and that whitens what is beside it.
            return (share >= np.where(unclipped[:, 0, :CORE].all(axis=1), 0.6, 0.2)) | faint
        return (share >= 0.6) | faint

    def _room(self, least: Levels, most: Levels, limit: float) -> tuple[Levels, Levels]:
        """Return the colours without any glow, and the local gain that they needed for shade."""
        room = self._unshaded
        expected = np.minimum(np.maximum(self._seen, room + least), room + most)
        outermost = np.minimum(expected, 255) @ self._weights[..., -1:]
        local = (self._moments[0, ..., -1:] + 2) / (outermost + 2)
        local = np.minimum(np.maximum(local, 1 / limit), limit)
        return room * local, local

    def _mean(self, colours: Levels) -> Levels:
        """Return each zone's mean, over its places and the channels."""
        return _THIRDS @ (colours @ self._weights)

    def _moments_of(self, colours: Levels) -> Levels:
        """Return the means of `colours` and of their squares, by row, channel and zone."""
        return np.array((colours @ self._weights, colours**2 @ self._weights))


def _spread(*moments: Levels) -> Levels:
    """Return how much the colours with each of `moments` vary, by row and zone."""
    means, squares = np.array(moments).swapaxes(0, 1)
    return np.asarray(np.sqrt(np.maximum(_THIRDS @ (squares - means**2), 0)))
