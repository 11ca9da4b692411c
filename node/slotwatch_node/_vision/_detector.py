"""Reads LEDs from pictures by what a preflight taught, and stores that calibration."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from slotwatch_protocol import LedState

from .._errors import CalibrationError
from ._alignment import STILL, move, reference_shape
from ._fit import CORE
from ._picture import Picture
from ._scene import Scene, View
from ._spots import Spots

_VERSION = 2


class LedReading(NamedTuple):
    """Each LED's state in one picture. If all are `unknown`, `reason` gives the cause."""

    states: dict[str, LedState]
    reason: str | None = None


class Detector:
    """What one camera knows of its LEDs. A `Learner` makes it.

    `codes` holds every code seen in the preflight, in order. `names` holds the camera's own
    targets among them, one for each row of the spots.
    """

    def __init__(
        self,
        *,
        codes: Iterable[int] = (),
        names: Iterable[str] = (),
        calibration: tuple[Scene, Spots] | None = None,
    ) -> None:
        self.codes = tuple(sorted(codes))
        self.names = tuple(names)
        self._calibration = calibration
        self._pose = STILL  # where the scene was last recognised
        for part in calibration or ():
            part.prepare()  # the first picture of a run has no more time than any other

    def read(self, picture: Picture) -> dict[str, LedState]:
        """Give the state of each LED in `names`, from this picture alone."""
        return self.examine(picture).states

    def examine(self, picture: Picture) -> LedReading:
        """Do as `read` does, and give the cause if no LED can be read."""
        if not self._calibration:
            return LedReading({})
        scene, spots = self._calibration
        states: dict[str, LedState] = dict.fromkeys(self.names, "unknown")
        if view := scene.find(picture, self._pose):
            self._pose = view.pose
            found = spots.read(view)
            if not view.recognised and view.pose is not STILL and "lit" not in found:
                found = spots.read(replace(view, pose=STILL))  # it may have been put back
            states.update(zip(self.names, found, strict=True))
        if any(state != "unknown" for state in states.values()):
            return LedReading(states)
        return LedReading(states, _reason(scene, picture, view))

    def locate(self, picture: Picture) -> dict[str, tuple[float, float]]:
        """Give each LED's place, as shares of the picture's width and height.

        If the scene is not recognised, as behind a covered lens, it is the place that was taught.
        """
        if not self._calibration or picture.size != tuple(self._calibration[0].size):
            return {}
        scene, spots = self._calibration
        view = scene.find(picture)
        centres = move(spots.places[:, :CORE].mean(axis=1), view.pose if view else STILL)
        shares = ((centres + 0.5) / picture.grey.shape).tolist()
        return {name: (x, y) for name, (y, x) in zip(self.names, shares, strict=True)}

    def save(self, path: Path) -> None:
        """Write the calibration, whole or not at all. Raise `CalibrationError` if not."""
        arrays = {
            field.name: _listed(getattr(part, field.name))
            for part in self._calibration or ()
            for field in fields(part)
        }
        document = {"version": _VERSION, "codes": self.codes, "names": self.names, **arrays}
        draft = path.with_name(f"{path.name}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="ascii") as file:
                file.write(json.dumps(document, separators=(",", ":")))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise CalibrationError(
                f"cannot save the calibration as {path}: {error.strerror}; "
                "check the folder's permissions and free space"
            ) from error

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read what `save` wrote. Raise `CalibrationError` if it is missing or damaged."""
        try:
            document = json.loads(path.read_bytes())
            if document["version"] not in range(1, _VERSION + 1):
                raise CalibrationError(
                    f"the calibration {path} has format {document['version']}, and this release "
                    f"reads up to format {_VERSION}; upgrade slotwatch, or repeat the preflight"
                )
            names = document["names"]
            calibration = _calibration(document, len(names)) if names else None
            return cls(codes=document["codes"], names=names, calibration=calibration)
        except (OSError, ValueError, LookupError, TypeError, OverflowError) as error:
            cause = error.strerror if isinstance(error, OSError) else "the file is damaged"
            raise CalibrationError(
                f"cannot load the calibration {path}: {cause}; repeat the preflight"
            ) from error


def _reason(scene: Scene, picture: Picture, view: View | None) -> str:
    """Return the likeliest cause of a picture in which no LED can be read."""
    if picture.exposure_fault:
        return f"the picture is all {picture.exposure_fault}"
    if picture.size != tuple(scene.size):
        return "the picture's size changed from {} × {} to {} × {}".format(
            *scene.size, *picture.size
        )
    if scene.turned_grey(picture):
        return "the picture has turned grey: night mode"
    if view is None:
        return "the view has moved or is covered"
    if not view.recognised:
        return "the room is too dark, or the view is covered"
    return "the LEDs are covered, out of view or not as they were taught"


def _listed(array: NDArray[Any]) -> Any:
    return (array.astype(float).round(2) if array.dtype.kind == "f" else array).ravel().tolist()


def _calibration(document: Mapping[str, Any], leds: int) -> tuple[Scene, Spots]:
    def array(name: str, kind: type, *shape: int) -> Any:
        return np.array(document[name], kind).reshape(shape)

    places = array("places", np.intp, leds, -1, 2)
    each = places.shape[:2]
    if each[1] < 2 * CORE:
        raise ValueError("too few places")
    dark = array("dark", np.float32, *each, 3)
    if document["version"] == 1:
        shape, reference = np.zeros(2, np.intp), np.zeros((0, 0), np.uint8)
        lit, ceiling = (array(name, np.float32, *each, 3) for name in ("lit", "ceiling"))
        own = np.zeros(each, np.float32)
        own[:, :CORE] = 0.75  # the least that a pixel needed in order to be learnt
        spots = Spots.of(places, dark, lit, ceiling > lit, own)
    else:
        shape = array("shape", np.intp, 2)
        reference = array("reference", np.uint8, *reference_shape(shape.tolist()))
        off, on = (array(name, np.float32, leds, 2, each[1], 3) for name in ("off", "on"))
        spots = Spots(places, dark, off, on, array("clipped", np.bool_, *each, 3))
    landmarks, samples = len(document["slopes"]), max(len(document["samples"]) // 2, 1)
    scene = Scene(
        size=array("size", np.intp, 2),
        landmarks=array("landmarks", np.intp, landmarks, 2, 2),
        slopes=array("slopes", np.float32, landmarks),
        samples=array("samples", np.intp, samples, 2),
        colours=array("colours", np.float32, samples, 3),
        shape=shape,
        reference=reference,
    )
    return scene, spots
