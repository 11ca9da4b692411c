"""Reads LEDs from pictures by what a preflight taught, and stores that calibration."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from slotwatch_protocol import LedState

from .._errors import CalibrationError
from ._picture import Picture
from ._scene import Scene
from ._spots import CORE, RING, Spots

_VERSION = 1
_WHOLE_NUMBERS = {"size", "landmarks", "samples", "places"}


class Reading(NamedTuple):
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

    def read(self, picture: Picture) -> dict[str, LedState]:
        """Give the state of each LED in `names`, from this picture alone."""
        return self.examine(picture).states

    def examine(self, picture: Picture) -> Reading:
        """Do as `read` does, and give the cause if no LED can be read."""
        if not self._calibration:
            return Reading({})
        scene, spots = self._calibration
        if view := scene.find(picture):
            return Reading(dict(zip(self.names, spots.read(view), strict=True)))
        return Reading(dict.fromkeys(self.names, "unknown"), "the view has moved or is covered")

    def locate(self, picture: Picture) -> dict[str, tuple[float, float]]:
        """Give each LED's place, as shares of the picture's width and height.

        If the scene is not recognised, as behind a covered lens, it is the place that was taught.
        """
        if not self._calibration or picture.size != tuple(self._calibration[0].size):
            return {}
        scene, spots = self._calibration
        view = scene.find(picture)
        centres = spots.places[:, :CORE].mean(axis=1) + (view.shift if view else 0)
        shares = ((centres + 0.5) / picture.grey.shape).tolist()
        return {name: (x, y) for name, (y, x) in zip(self.names, shares, strict=True)}

    def save(self, path: Path) -> None:
        """Write the calibration, whole or not at all. Raise `CalibrationError` if not."""
        arrays = {
            field.name: getattr(part, field.name).ravel().tolist()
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
            if document["version"] != _VERSION:
                raise CalibrationError(
                    f"the calibration {path} has format {document['version']}, and this release "
                    f"reads format {_VERSION}; upgrade slotwatch, or repeat the preflight"
                )
            names = document["names"]
            calibration = _calibration(document, len(names)) if names else None
            return cls(codes=document["codes"], names=names, calibration=calibration)
        except (OSError, ValueError, LookupError, TypeError, OverflowError) as error:
            cause = error.strerror if isinstance(error, OSError) else "the file is damaged"
            raise CalibrationError(
                f"cannot load the calibration {path}: {cause}; repeat the preflight"
            ) from error


def _calibration(document: Mapping[str, Any], leds: int) -> tuple[Scene, Spots]:
    def array(name: str, *shape: int) -> Any:
        kind = np.intp if name in _WHOLE_NUMBERS else np.float32
        return np.array(document[name], kind).reshape(shape)

    landmarks, samples = len(document["slopes"]), max(len(document["samples"]) // 2, 1)
    scene = Scene(
        size=array("size", 2),
        landmarks=array("landmarks", landmarks, 2, 2),
        slopes=array("slopes", landmarks),
        samples=array("samples", samples, 2),
        colours=array("colours", samples, 3),
    )
    colours = (array(name, leds, CORE + RING, 3) for name in ("dark", "lit", "ceiling"))
    return scene, Spots(array("places", leds, CORE + RING, 2), *colours)
