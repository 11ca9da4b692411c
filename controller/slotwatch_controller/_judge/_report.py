"""A run's findings, gathered, and the verdict that follows from them."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from .._model import RunSpec, TimeOfDay
from .._store import Ending, Note
from ._energy import energy_figures, power_warnings
from ._findings import NOT_PLAYED, FalseDetection, Finding, Outcome, StrayEdge
from ._measures import Measures
from ._power import PowerUse

Verdict = Literal["pass", "fail", "error", "aborted"]

EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "aborted": 130}


@dataclass
class Tally:
    """Events, or the windows of a run with no events, counted by outcome."""

    total: int = 0
    captured: int = 0
    missed: int = 0
    inconclusive: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.total + other.total,
            self.captured + other.captured,
            self.missed + other.missed,
            self.inconclusive + other.inconclusive,
        )

    def add(self, outcome: Outcome) -> None:
        """Count one more outcome."""
        self.total += 1
        self.captured += outcome.status == "captured"
        self.missed += outcome.status == "missed"
        self.inconclusive += outcome.status == "inconclusive"


class Summary(NamedTuple):
    """What a list of runs shows of each."""

    verdict: Verdict
    k: int
    events: Tally


@dataclass
class Report:
    """What a run showed. Its counts are exact; of many troubled windows, it lists the newest."""

    run: str
    spec: RunSpec
    ending: Ending | None
    slots_played: int
    lost_results: dict[str, int]  # by device
    loss_notes: list[Note]  # all that say that results may have been lost
    first_slot: int = 0  # earlier results were dropped for their age
    time_of_day: TimeOfDay | None = None
    measures: Measures = field(default_factory=Measures)
    power: PowerUse = field(default_factory=PowerUse)
    notes: list[Note] = field(default_factory=list)  # the newest
    has_older_notes: bool = False
    late_results: dict[str, int] = field(default_factory=dict)  # by device
    foreign_results: dict[str, int] = field(default_factory=dict)  # by the run that made them
    events: Tally = field(default_factory=Tally)
    targets: dict[str, Tally] = field(init=False)
    missed: list[Outcome] = field(default_factory=list)
    inconclusive: list[Outcome] = field(default_factory=list)  # of the events that were played
    not_played: int = 0
    false_detections: list[FalseDetection] = field(default_factory=list)
    stray_edges: list[StrayEdge] = field(default_factory=list)
    unverified: list[str] = field(default_factory=list)  # cameras with pictures of unmeasured age
    #: By camera and slot: what the camera said was wrong with a picture that a miss names.
    details: dict[tuple[str | None, int | None], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.targets = {target: Tally() for target in self.spec.windows}

    def add(self, finding: Finding) -> None:
        """Take in one more finding."""
        if isinstance(finding, FalseDetection):
            self.false_detections.append(finding)
        elif isinstance(finding, StrayEdge):
            self.stray_edges.append(finding)
        else:
            self.events.add(finding)
            self.targets[finding.event.target].add(finding)
            if finding.status == "missed":
                self.missed.append(finding)
            elif finding.cause == NOT_PLAYED:
                self.not_played += 1
            elif finding.status == "inconclusive":
                self.inconclusive.append(finding)

    def explanation(self, outcome: Outcome) -> str:
        """Return the cause of `outcome`, followed by any detail that its camera gave."""
        detail = self.details.get((outcome.device, outcome.slot))
        return ": ".join(filter(None, (outcome.cause, detail)))

    @property
    def unit(self) -> str:
        """What was judged: "event", or "window" in a run with no events."""
        return "window" if self.spec.events == "none" else "event"

    @property
    def verdict(self) -> Verdict:
        """The verdict, which is `pass` only if there is no reason against it."""
        if self.ending and self.ending.kind == "aborted":
            return "aborted"
        if self.events.missed or self.false_detections:
            return "fail"
        return "error" if self.reasons else "pass"

    @property
    def exit_status(self) -> int:
        """The status with which a command that gives this verdict ends."""
        return EXIT_STATUS[self.verdict]

    @property
    def reasons(self) -> list[str]:
        """Everything that stands between this run and a pass."""
        counted = [
            (self.events.missed, self.unit, "missed"),
            (len(self.false_detections), "frame", "showed a dark LED as lit"),
            (self.events.inconclusive - self.not_played, self.unit, "inconclusive"),
            (self.not_played, self.unit, "not played"),
            (len(self.stray_edges), "edge", "lit an LED outside the plan"),
            *((n, "result", f"of {device} lost") for device, n in self.lost_results.items()),
        ]
        reasons = self._unfinished()
        reasons += [f"{_many(n, noun)} {what}" for n, noun, what in counted if n]
        reasons += [
            f"results of {note.device or 'the run'} may have been lost: {note.text}"
            for note in self.loss_notes
        ]
        untested = [target for target, tally in self.targets.items() if not tally.total]
        if untested or not self.targets:
            reasons.append(f"no {self.unit} was planned for {', '.join(untested) or 'any target'}")
        return reasons

    def _unfinished(self) -> list[str]:
        if self.ending is None:
            return ["the run has not ended: it is still playing, or its controller died"]
        if self.ending.kind != "complete":
            return [self.ending.reason or f"the run ended early ({self.ending.kind})"]
        if self.slots_played < self.spec.slots:
            return [f"only {self.slots_played} of {self.spec.slots} slots were played"]
        return []

    @property
    def unlisted(self) -> dict[str, int]:
        """How many missed and inconclusive windows are counted, but too many to list."""
        return {
            "missed": self.events.missed - len(self.missed),
            "inconclusive": self.events.inconclusive - self.not_played - len(self.inconclusive),
        }

    @property
    def warnings(self) -> list[str]:
        """What a reader should know, though it does not change the verdict."""
        warnings = list(self.spec.warnings)
        if self.first_slot:
            warnings.append(
                f"This report speaks from slot {self.first_slot:,} on: earlier results were "
                "dropped for their age."
            )
        warnings += [
            f"Only the newest {status} windows are listed: {n:,} more are only counted."
            for status, n in self.unlisted.items()
            if n
        ]
        if self.has_older_notes:
            warnings.append(f"Only the newest {len(self.notes):,} notes are listed.")
        warnings += [
            f"{_many(n, 'result')} of {device} came after the run had ended: kept, but not judged."
            for device, n in self.late_results.items()
        ]
        warnings += [
            f"Devices handed in {_many(n, 'result')} of run {run}, which is not in this store: "
            "kept with this run, but not judged."
            for run, n in self.foreign_results.items()
        ]
        if unrouted := self.measures.unrouted:
            warnings.append(
                f"{_many(unrouted, 'picture')} had no route to the sink through sensors that "
                "reported being on, and so proved nothing."
            )
        if self.measures.peak_on > self.spec.k:
            warnings.append(
                f"{self.measures.peak_on} cameras were on in one slot; the schedule's k is "
                f"{self.spec.k}."
            )
        incomplete = {*self.lost_results, *(note.device for note in self.loss_notes)}
        return warnings + power_warnings(self.power, self.spec.k, self.measures.peak_on, incomplete)

    @property
    def all_on_slots(self) -> int:
        """The camera time, in slots, that leaving every camera on would have taken."""
        slots = max(self.slots_played, self.measures.last_slot + 1) - self.first_slot
        return len(self.spec.covers) * slots

    @property
    def camera_time_saved(self) -> float | None:
        """The share of the all-on camera time that was not used; None if there was no frame."""
        used = self.measures.camera_slots
        return 1 - used / self.all_on_slots if used else None

    @property
    def camera_time(self) -> dict[str, Any]:
        """The slots used, the time on and the energy, as plain JSON values."""
        return {
            "used_slots": self.measures.camera_slots,
            "all_on_slots": self.all_on_slots,
            "saved": self.camera_time_saved,
            **energy_figures(self.spec, self.power, max(0, self.slots_played - self.first_slot)),
        }

    def document(self) -> dict[str, Any]:
        """Return the report as plain JSON values."""
        spec = self.spec
        return {
            "run": self.run,
            "verdict": self.verdict,
            "reasons": self.reasons,
            "k": spec.k,
            "peak_on": self.measures.peak_on,
            "peak_powered": self.power.peak,
            "false_detections": len(self.false_detections),
            "events": asdict(self.events),
            "missed": [self._entry(outcome) for outcome in self.missed],
            "inconclusive": [self._entry(outcome) for outcome in self.inconclusive],
            "unlisted": self.unlisted,
            "not_played": self.not_played,
            "false_detection_frames": [frame._asdict() for frame in self.false_detections],
            "stray_edges": [edge._asdict() for edge in self.stray_edges],
            "unverified": self.unverified,
            "lost_results": self.lost_results,
            "late_results": self.late_results,
            "foreign_results": self.foreign_results,
            "targets": {
                target: {"window": spec.windows[target], **asdict(tally)}
                for target, tally in self.targets.items()
            },
            "timing": asdict(self.measures.timing),
            "camera_time": self.camera_time,
            "notes": [note._asdict() for note in self.notes],
            "warnings": self.warnings,
            "testbed": spec.testbed,
            "algorithm": spec.algorithm,
            "goal": spec.goal,
            "mean_on": spec.mean_on,
            **spec.power.document(),
            "linked": spec.links is not None,
            "relays": sorted(spec.relays),
            "unrouted_pictures": self.measures.unrouted,
            "lower_bound": spec.lower_bound,
            "stretch": spec.stretch,
            "stretched": [
                {"target": target, "window": window, "gap": spec.windows[target]}
                for target, window in spec.given_windows.items()
            ],
            "survive": spec.survive,
            "schedule": {"period": len(spec.schedule), "slots": spec.listed_slots()},
            "event_mode": spec.events,
            "seed": spec.seed,
            "slot_seconds": spec.slot_seconds,
            "slots_planned": None if spec.endless else spec.slots,
            "first_slot": self.first_slot,
            "slots_played": self.slots_played,
            "time_of_day": self.time_of_day and self.time_of_day.document(),
            "version": spec.version,
        }

    def _entry(self, outcome: Outcome) -> dict[str, Any]:
        event, _, cause, device, slot = outcome
        entry = {**event._asdict(), "cause": cause, "device": device, "slot": slot}
        return entry | {"detail": detail} if (detail := self.details.get((device, slot))) else entry


def _many(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
