"""A run's report, as a test sees it."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .._reports.terminal import printable

_MOST_LINES = 30


class Events(NamedTuple):
    """A run's events, counted by outcome."""

    total: int
    captured: int
    missed: int
    inconclusive: int


class Miss(NamedTuple):
    """An event that was not captured, and why."""

    target: str
    first_slot: int
    last_slot: int
    cause: str
    device: str | None

    def __str__(self) -> str:
        first, last = self.first_slot, self.last_slot
        slots = f"slot {first}" if first == last else f"slots {first}-{last}"
        device = f" ({self.device})" if self.device else ""
        return f"{self.target} in {slots}: {self.cause}{device}"


@dataclass(frozen=True, repr=False)
class Result:
    """What a run showed. `report` is the whole of it, as `slotwatch run --json` prints it."""

    run: str
    verdict: str
    reasons: list[str]
    k: int
    peak_on: int
    false_detections: int
    events: Events
    missed: list[Miss]
    inconclusive: list[Miss]
    report: dict[str, Any]

    @classmethod
    def from_report(cls, report: dict[str, Any]) -> Self:
        """Read a report's JSON document."""

        def misses(key: str) -> list[Miss]:
            return [Miss(*(entry[name] for name in Miss._fields)) for entry in report[key]]

        plain = ("run", "verdict", "reasons", "k", "peak_on", "false_detections")
        return cls(
            **{name: report[name] for name in plain},
            events=Events(*(report["events"][name] for name in Events._fields)),
            missed=misses("missed"),
            inconclusive=misses("inconclusive"),
            report=report,
        )

    def __bool__(self) -> bool:
        # Or else `assert rig.run()` would pass whatever the verdict.
        return self.verdict == "pass"

    def __repr__(self) -> str:
        captured = f"{self.events.captured} of {self.events.total} captured"
        return f"<run {self.run}: {self.verdict}, {captured}>"

    def __str__(self) -> str:
        details = [
            *self.reasons,
            *(
                ": ".join(filter(None, ("missed", str(miss), entry.get("detail"))))
                for miss, entry in zip(self.missed, self.report["missed"], strict=True)
            ),
            *(
                "false detection: {target} in slot {slot}, seen lit by {device}".format_map(frame)
                for frame in self.report["false_detection_frames"]
            ),
            *(f"inconclusive: {miss}" for miss in self.inconclusive),
        ]
        if len(details) > _MOST_LINES:
            details[_MOST_LINES:] = [f"... and {len(details) - _MOST_LINES:,} more"]
        heading = f"verdict {self.verdict}, with seed {self.report['seed']}"
        return "\n  ".join([heading, *map(printable, details)])
