"""What a node makes of its pictures: it learns from a preflight's, and reads all later ones."""

import logging
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from slotwatch_protocol import Learnt, LedState, Lesson, Quality

from ._camera import Frame
from ._errors import NodeError
from ._evidence import Evidence
from ._marking import mark
from ._vision import Detector, Freshness, Learner, Picture, decode

_log = logging.getLogger(__name__)

_STALE = {
    "unchanged": "the picture is the same as an earlier one",
    "replayed": "the camera is replaying earlier pictures",
    "frozen": "the scene is frozen: only a clock or another small part of the picture changes",
    "card": "the picture is a plain card, with no scene",
    "frozen video": (
        "the scene changes no more than frozen video does; "
        "if the camera is alive, turn its clock off or raise its bit rate"
    ),
}
#: This much of a lesson's pictures may wait for its end, so that study delays no later picture.
_WAITING_BYTES = 2_000_000


class Reading(NamedTuple):
    """What a frame shows. `reason` says why it is not fresh, or its LEDs cannot be read."""

    quality: Quality
    leds: dict[str, LedState]
    reason: str | None = None


class FrameReader:
    """Holds a node's calibration and evidence. Its methods block: call them off the event loop."""

    def __init__(self, state: Path, *, quota_bytes: int) -> None:
        self.evidence = Evidence(state / "pictures", quota_bytes=quota_bytes)
        self._calibrations = state / "calibration"
        self._run: str | None = None
        self._detector: Detector | None = None
        self._learner: Learner | None = None
        self._waiting: deque[tuple[int, Image.Image | bytes]] = deque()
        self._freshness = Freshness(state)
        self._leds: dict[str, LedState] = {}  # as this run's frames last showed them

    def study(self, lesson: Lesson, pattern: int, frame: Frame) -> None:
        """Take in the picture of one pattern. Pattern 0 starts the lesson afresh."""
        if pattern == 0 or self._learner is None:
            self._learner = Learner(lesson)
            self._waiting.clear()
        self._leds = {
            name: "lit" if Lesson.lights(pattern, code) else "dark"
            for name, code in lesson.codes.items()
        }
        source = frame.picture
        # Copied, since a driver may use its buffer again.
        self._waiting.append((pattern, source if isinstance(source, bytes) else source.copy()))
        self._catch_up(self._learner, leave_bytes=_WAITING_BYTES)

    def conclude(self, run: str) -> Learnt:
        """End a lesson whose every pattern was studied, and keep the calibration for `run`."""
        assert self._learner is not None
        learner, self._learner = self._learner, None
        self._catch_up(learner, leave_bytes=-1)
        self._freshness.save()
        self._run, self._detector = run, learner.finish()
        try:
            self._calibrations.mkdir(parents=True, exist_ok=True)
            for old in self._calibrations.iterdir():
                old.unlink()
            self._detector.save(self._calibration(run))
        except (OSError, NodeError) as error:
            _log.warning("the calibration will not outlive this process: %s", error)
        return Learnt(codes=self._detector.codes, problem=learner.problem)

    def shows_all_lit(self, frame: Frame) -> bool:
        """Say whether every LED of the latest lesson is lit in `frame`."""
        states = self._detector.read(decode(frame.picture)).values() if self._detector else ()
        return all(state == "lit" for state in states)

    def exposure_fault(self, frame: Frame) -> str | None:
        """Return "black" or "white" if `frame` is so all over."""
        return decode(frame.picture).exposure_fault

    def forget(self) -> None:
        """Keep the latest calibration from outliving this process."""
        if self._run:
            with suppress(OSError):
                self._calibration(self._run).unlink()

    def remember(self, frame: Frame) -> None:
        """Take in a picture from before slot 0, with which the run's first can be compared."""
        self._freshness.judge(decode(frame.picture))
        self._freshness.save()

    def read(self, run: str, slot: int, frame: Frame) -> Reading:
        """Keep the picture of `slot`, and say whether it is fresh and which LEDs it shows lit."""
        picture = decode(frame.picture)
        self.evidence.keep(run, slot, picture)
        reading = self._judge(run, picture, frame)
        self._freshness.save()
        return reading

    def is_fresh(self, run: str, frame: Frame) -> bool:
        """Take in a picture that is of no slot, and say whether it is fresh."""
        return self._judge(run, decode(frame.picture), frame).quality == "fresh"

    def show(self, run: str, slot: int) -> bytes | None:
        """Return a kept picture, marked if that run's calibration is still on the disk.

        Unlike the other methods, it may be called from any thread at any time.
        """
        if (jpeg := self.evidence.find(run, slot)) is None:
            return None
        places: dict[str, tuple[float, float]] = {}
        with suppress(NodeError):
            places = Detector.load(self._calibration(run)).locate(decode(jpeg))
        return mark(jpeg, places)

    def _judge(self, run: str, picture: Picture, frame: Frame) -> Reading:
        detector = None if picture.exposure_fault else self._detector_of(run)
        leds, reason = detector.examine(picture) if detector else ({}, None)
        known = {name: state for name, state in leds.items() if state != "unknown"}
        switched = any(self._leds.get(name, state) != state for name, state in known.items())
        self._leds |= known
        # To a driver, a blinking LED in starved video looks like a clock.
        frozen = None if detector and frame.frozen else frame.frozen
        staleness = self._freshness.judge(picture, switched=switched, frozen=frozen)
        if picture.exposure_fault:
            return Reading(picture.exposure_fault, {})
        # An LED that has switched proves the camera alive, unless the whole frame is an old one.
        if staleness and (staleness == "replayed" or not switched):
            return Reading("repeated", {}, _STALE[staleness])
        return Reading("fresh", leds, reason)

    def _catch_up(self, learner: Learner, *, leave_bytes: int) -> None:
        while self._waiting and sum(_size(source) for _, source in self._waiting) > leave_bytes:
            pattern, source = self._waiting.popleft()
            picture = decode(source)
            self._freshness.judge(picture, switched=True)
            learner.add(pattern, picture)

    def _detector_of(self, run: str) -> Detector | None:
        """Return this run's calibration. Another run's is never used: the rig may have changed."""
        if self._run != run:
            self._run, self._detector, self._leds = run, None, {}
            with suppress(OSError, NodeError):
                self._detector = Detector.load(self._calibration(run))
        return self._detector

    def _calibration(self, run: str) -> Path:
        return self._calibrations / f"{run}.json"


def _size(source: Image.Image | bytes) -> int:
    return len(source) if isinstance(source, bytes) else 4 * source.width * source.height
