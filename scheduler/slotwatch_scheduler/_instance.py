"""The problem to solve: each target's window, and what each sensor covers, reaches and draws."""

import math
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ._errors import InstanceError
from ._links import NO_ROUTE, hops_to_sink
from ._names import distinct_names, quoted
from ._rows import Rows

SINK = "sink"
_NONE: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True, init=False)
class Instance:
    """Targets and the sensors that cover them, both kept in the order given.

    Attributes:
        windows: For each target, the f such that it must be seen in any f consecutive slots.
        covers: For each sensor, the targets that it sees while it is on. A relay sees none.
        links: For some sensors, those that it can talk to, or "sink"; one end is enough. Unless
            this is None, every sensor that is on must reach the sink through others that are on.
        watts: What each sensor draws while it is on, as far as that is known.
        idle_watts: What it draws while it is off; 0 unless given.
        battery_wh: What its battery holds. A sensor with none is on the mains.

    Raises:
        InstanceError: There is no target, a window is not a whole number from 1 up, a name is
            unknown, a figure is out of range, or no sensor with a route covers some target.
    """

    windows: Mapping[str, int]
    covers: Mapping[str, tuple[str, ...]]
    links: Mapping[str, tuple[str, ...]] | None
    watts: Mapping[str, float]
    idle_watts: Mapping[str, float]
    battery_wh: Mapping[str, float]
    if TYPE_CHECKING:  # Derived, so not fields.
        _targets_of: Rows
        _links: Rows | None

    def __init__(
        self,
        windows: Mapping[str, int],
        covers: Mapping[str, Iterable[str]],
        *,
        links: Mapping[str, Iterable[str]] | None = None,
        watts: Mapping[str, float] = _NONE,
        idle_watts: Mapping[str, float] = _NONE,
        battery_wh: Mapping[str, float] = _NONE,
    ) -> None:
        keep = partial(object.__setattr__, self)
        keep("windows", MappingProxyType(_checked_windows(windows)))
        checked, targets_of = _checked_covers(covers, self.windows)
        keep("covers", MappingProxyType(checked))
        named = numbered = None
        if links is not None:
            named, numbered = _checked_links(links, checked)
            targets_of = _with_a_route(targets_of, numbered, self.windows)
        keep("links", None if named is None else MappingProxyType(named))
        keep("_links", numbered)
        keep("_targets_of", targets_of)
        figures = {"watts": watts, "idle_watts": idle_watts, "battery_wh": battery_wh}
        for key, given in figures.items():
            keep(key, MappingProxyType(_checked_figures(key, given, checked)))
        for sensor, idle in self.idle_watts.items():
            if idle > self.watts.get(sensor, math.inf):
                raise InstanceError(
                    f"sensor {sensor!r}: idle_watts ({idle:g}) is above watts "
                    f"({self.watts[sensor]:g}), which is all that it draws while it is on"
                )

    def __hash__(self) -> int:
        return hash((frozenset(self.windows.items()), frozenset(self.covers.items())))

    def __reduce__(self) -> tuple[object, ...]:
        # Mapping proxies cannot be pickled, and instances must reach worker processes.
        build = partial(
            type(self),
            links=None if self.links is None else dict(self.links),
            watts=dict(self.watts),
            idle_watts=dict(self.idle_watts),
            battery_wh=dict(self.battery_wh),
        )
        return build, (dict(self.windows), dict(self.covers))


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


def _checked_links(
    links: Mapping[str, Iterable[str]], sensors: Mapping[str, object]
) -> tuple[dict[str, tuple[str, ...]], Rows]:
    if SINK in sensors:
        raise InstanceError(f"sensor {SINK!r}: with links, that name is the sink's; rename it")
    numbers = {name: number for number, name in enumerate([*sensors, SINK])}
    checked = {}
    for end in distinct_names(links.keys(), place="links", error=InstanceError):
        checked[end] = distinct_names(links[end], place=f"links of {end!r}", error=InstanceError)
        if unknown := [name for name in (end, *checked[end]) if name not in numbers]:
            raise InstanceError(
                f"links of {end!r}: there is no sensor {quoted(unknown)}; "
                f"correct the name, or write {SINK!r} for the sink"
            )
    given = Rows.from_names([checked.get(name, ()) for name in numbers], numbers)
    ends = np.array([given.owners, given.columns])[:, given.owners != given.columns]
    return checked, Rows.from_pairs(ends.ravel(), ends[::-1].ravel(), shape=(len(numbers),) * 2)


def _with_a_route(targets_of: Rows, links: Rows, windows: Mapping[str, int]) -> Rows:
    """Return the coverage of only those sensors that can reach the sink."""
    routed = targets_of.with_entries(hops_to_sink(links)[targets_of.owners] != NO_ROUTE)
    seen = np.bincount(routed.columns, minlength=len(windows)).tolist()
    if unseen := [target for target, count in zip(windows, seen, strict=True) if not count]:
        raise InstanceError(
            f"no sensor that covers target {quoted(unseen)} can reach the sink, even with every "
            "sensor on: add a link or a relay, or remove the target"
        )
    return routed


def _checked_figures(
    key: str, figures: Mapping[str, float], sensors: Mapping[str, object]
) -> dict[str, float]:
    if not isinstance(figures, Mapping):
        raise InstanceError(f"{key}: expected a number for each sensor's name, not {figures!r}")
    for sensor, figure in figures.items():
        if sensor not in sensors:
            raise InstanceError(f"{key}: there is no sensor {sensor!r}; correct the name")
        number = isinstance(figure, Real) and not isinstance(figure, bool)
        if not (number and 0 <= figure < math.inf) or (key == "battery_wh" and not figure):
            least = "above 0" if key == "battery_wh" else "from 0 up"
            raise InstanceError(
                f"sensor {sensor!r}: {key} must be a finite number {least}, not {figure!r}"
            )
    return {sensor: float(figure) for sensor, figure in figures.items()}
