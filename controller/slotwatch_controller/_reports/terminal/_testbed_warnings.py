"""What every command says of a testbed that it has read."""

from typing import TYPE_CHECKING

from ._output import abridged, printable, warn

if TYPE_CHECKING:
    from ..._testbed import Testbed

_MOST_SWITCHES = 20


def testbed_warnings(testbed: "Testbed") -> list[str]:
    """Return what is probably a mistake in a testbed, though it can be planned."""
    warnings = list(testbed.warnings)
    warnings += [
        f"{abridged(sensors)} share a switch, and would cut each other's power"
        for sensors in testbed.shared_switches[:_MOST_SWITCHES]
    ]
    if cut_off := abridged(testbed.cut_off):
        warnings.append(f"no route to the sink, and so never on: {cut_off}; add a link or a relay")
    return warnings


def warned(testbed: "Testbed") -> "Testbed":
    """Print a testbed's warnings on standard error, and return it."""
    for warning in testbed_warnings(testbed):
        warn(printable(warning))
    return testbed
