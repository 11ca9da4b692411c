"""The problem to solve: each target's window, and what each sensor covers."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ._errors import InstanceError
from ._names import distinct_names, quoted
from ._rows import Rows


@dataclass(frozen=True, init=False)
class Instance:
    """Targets and the sensors that cover them, both kept in the order given.

    Attributes:
        windows: For each target, the f such that it must be seen in any f consecutive slots.
        covers: For each sensor, the targets that it sees while it is on.

    Raises:
        InstanceError: There is no target, a window is not a whole number from 1 up, a sensor
            covers an unknown target, or no sensor covers some target.
    """

    windows: Mapping[str, int]
    covers: Mapping[str, tuple[str, ...]]
    if TYPE_CHECKING:  # Derived, so not a field.
        _targets_of: Rows

    def __init__(self, windows: Mapping[str, int], covers: Mapping[str, Iterable[str]]) -> None:
        object.__setattr__(self, "windows", MappingProxyType(_checked_windows(windows)))
        checked, targets_of = _checked_covers(covers, self.windows)
        object.__setattr__(self, "covers", MappingProxyType(checked))
        object.__setattr__(self, "_targets_of", targets_of)

    def __hash__(self) -> int:
        return hash((frozenset(self.windows.items()), frozenset(self.covers.items())))

    def __reduce__(self) -> tuple[object, ...]:
        # Mapping proxies cannot be pickled, and instances must reach worker processes.
        return type(self), (dict(self.windows), dict(self.covers))


def _checked_windows(windows: Mapping[str, int]) -> dict[str, int]:
    if not distinct_names(windows.keys(), place="targets", error=InstanceError):
        raise InstanceError("there are no targets: add at least one, with its window")
    for target, window in windows.items():
        # Asking an abstract class is slow, and plain ints are the rule.
        whole = type(window) is int or (isinstance(window, Integral) and type(window) is not bool)
        if not whole or int(window) < 1:
            raise InstanceError(
                f"target {target!r}: the window must be a whole number of slots, 1 or more, "
                f"not {window!r}"
            )
    return {target: int(window) for target, window in windows.items()}


def _checked_covers(
    covers: Mapping[str, Iterable[str]], windows: Mapping[str, int]
) -> tuple[dict[str, tuple[str, ...]], Rows]:
    """Check and number the coverage in one pass, as fetching names is most of the cost."""
    numbers = {target: number for number, target in enumerate(windows)}
    checked, columns = {}, array("q")
    for sensor in distinct_names(covers.keys(), place="sensors", error=InstanceError):
        targets = distinct_names(covers[sensor], place=f"sensor {sensor!r}", error=InstanceError)
        checked[sensor] = targets
        try:
            columns.extend(map(numbers.__getitem__, targets))
        except KeyError:
            unknown = [target for target in targets if target not in windows]
            raise InstanceError(
                f"sensor {sensor!r} covers unknown target {quoted(unknown)}: "
                "correct the name, or give that target a window"
            ) from None
    owners = np.arange(len(checked)).repeat([len(targets) for targets in checked.values()])
    targets_of = Rows.from_pairs(owners, np.array(columns), shape=(len(checked), len(windows)))
    sensor_counts = np.bincount(targets_of.columns, minlength=len(windows))
    if not sensor_counts.all():
        uncovered = [target for target in windows if not sensor_counts[numbers[target]]]
        raise InstanceError(
            f"no sensor covers target {quoted(uncovered)}: "
            "add it to what a sensor covers, or remove it"
        )
    return checked, targets_of
