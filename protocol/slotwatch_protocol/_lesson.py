"""The patterns that LEDs flash in a preflight, from which a camera tells them apart.

Every LED has a code. Pattern 0 is all dark and pattern 1 all lit. Then each bit of the codes is
shown twice, plain and inverted, so that a camera compares two pictures and needs no threshold.
The number of patterns grows with the logarithm of the number of LEDs.
"""

from typing import Annotated

from pydantic import Field

from ._model import Count, Model


class Lesson(Model):
    """What a camera is told about a preflight: the codes' length, and its own targets' codes."""

    bits: Annotated[int, Field(ge=1, le=24)]
    codes: dict[str, Count]

    @property
    def patterns(self) -> int:
        """How many patterns there are; each lasts one slot of the preflight."""
        return 2 + 2 * self.bits

    @staticmethod
    def lights(pattern: int, code: int) -> bool:
        """Say whether the LED with `code` is lit in `pattern`."""
        if pattern < 2:
            return pattern == 1
        bit, inverted = divmod(pattern - 2, 2)
        return (code >> bit & 1) != inverted
