"""How each LED looks, lit and dark, and which of the two a picture shows."""

from dataclasses import dataclass

import numpy as np

from slotwatch_protocol import LedState

from ._picture import Levels, Places
from ._scene import View, middle

CORE = 24  # places on an LED itself; they come first
RING = 32  # places round it

_DARK_BELOW = 0.4
_LIT_ABOVE = 0.6
_LEAST_CONTRAST = 8.0
_LOCAL_GAIN = 1.5
_OVERSHOOT = 0.25  # of the glow: focus and sharpening vary, so a real LED passes both ends
_CORE_MISFIT = 0.35
_RING_MISFIT = 0.2


@dataclass(frozen=True, eq=False)
class Spots:
    """A row for each LED: its places, and their colours in the all-dark and all-lit pictures.

    `ceiling` is as `lit`, but far higher where the sensor was saturated and hid the truth.
    """

    places: Places
    dark: Levels
    lit: Levels
    ceiling: Levels

    def read(self, view: View) -> list[LedState]:
        """Give each LED's state."""
        seen = view.at(self.places)
        local = self._local_gain(seen, view.gain)
        gain = local[:, None, None] * view.gain
        dark, lit = np.minimum(self.dark * gain, 255), np.minimum(self.lit * gain, 255)

        glow = (lit - dark)[:, :CORE]
        power = (glow**2).mean(axis=(1, 2)) + 1e-6
        contrast = np.sqrt(power)
        share = ((seen - dark)[:, :CORE] * glow).mean(axis=(1, 2)) / power

        # Whatever the neighbours do, a place stays between all-dark and all-lit.
        top = np.maximum(self.ceiling * gain, dark)
        stray = np.maximum(np.maximum(np.minimum(dark, lit) - seen, seen - top), 0)
        excess = np.maximum(stray[:, :CORE] - _OVERSHOOT * np.abs(glow), 0)
        core_misfit = np.sqrt((excess**2).mean(axis=(1, 2))) / contrast
        ring_misfit = stray[:, CORE:].mean(axis=(1, 2)) / (dark[:, CORE:].mean(axis=(1, 2)) + 16)

        sure = (
            (contrast >= _LEAST_CONTRAST)
            & (np.abs(np.log(local)) <= np.log(_LOCAL_GAIN))
            & (core_misfit <= _CORE_MISFIT)
            & (ring_misfit <= _RING_MISFIT)
            & (view.holds(self.places[:, :CORE]).mean(axis=1) >= 0.9)
        )
        return [
            _state(value) if trusted else "unknown"
            for value, trusted in zip(share.tolist(), sure.tolist(), strict=True)
        ]

    def _local_gain(self, seen: Levels, gain: Levels) -> Levels:
        """Return the least further gain that explains each ring: a shadow, or a lamp nearby."""
        level = seen[:, CORE:].sum(axis=2) + 3
        dark = np.minimum(self.dark[:, CORE:] * gain, 255).sum(axis=2) + 3
        top = np.minimum(self.ceiling[:, CORE:] * gain, 255).sum(axis=2) + 3
        return middle(level / np.minimum(np.maximum(level, dark), top), axis=1)


def _state(share: float) -> LedState:
    """Judge the share of an LED's full glow that is there."""
    if share > _LIT_ABOVE:
        return "lit"
    return "dark" if share < _DARK_BELOW else "unknown"
