"""How slow a camera is, as measured on the camera itself and kept from run to run."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ValidationError

from slotwatch_protocol import without_secrets_of

#: A camera is woken half a warm-up sooner than it needs, and within these limits if it sleeps.
#: A stream's wait for its key frame may be over a second longer than the longest that was seen.
_LEAST_MARGIN_SECONDS, _MOST_MARGIN_SECONDS = 1.5, 10.0
#: A first picture that takes less than this longer than the next may be down to a busy machine.
WAKING_SECONDS = 0.5
#: Powering down for less than this saves nothing.
_LEAST_REST_SECONDS = 0.5


class CameraTiming(BaseModel):
    """What was measured of the camera at one address. None stands for "never measured"."""

    version: Literal[1, 2] = 2
    camera: str | None = None  # a digest of its address, which version 1 did not keep
    warm_up_seconds: float | None = None  # from idle to the first picture
    boot_seconds: float | None = None  # from power to the first good picture, if it has a switch
    has_timestamps: bool | None = None
    # The rest concerns only a camera with no timestamps.
    picture_seconds: float | None = None  # from request to reply, while it is awake
    lag_seconds: float = 0.0  # by which a picture may predate the request that exposed it
    depth: int | None = None  # how many requests old the picture in a reply is

    @classmethod
    def load(cls, path: Path, address: str) -> Self:
        """Read what was measured before of the camera at `address`, if anything was."""
        camera = hashlib.sha256(without_secrets_of(address, address).encode()).hexdigest()
        with suppress(OSError, ValidationError):
            stored = cls.model_validate_json(path.read_bytes())
            if stored.camera in (None, camera):
                return stored.model_copy(update={"version": 2, "camera": camera})
        return cls(camera=camera)

    def save(self, path: Path) -> bool:
        """Write the file whole or not at all, and say which."""
        draft = path.with_suffix(".new")
        try:
            draft.write_text(self.model_dump_json())
            draft.replace(path)
        except OSError:
            return False
        return True

    @property
    def sleeps(self) -> bool:
        """Whether the camera must be asked for a picture ahead of the one that is wanted."""
        if self.warm_up_seconds is None or self.picture_seconds is None:
            return False
        return self.warm_up_seconds - self.picture_seconds > WAKING_SECONDS

    @property
    def lead_seconds(self) -> float:
        """How long before a picture a camera that is off must be woken."""
        warm_up = self.warm_up_seconds or 0.0
        margin = max(warm_up / 2, _LEAST_MARGIN_SECONDS * self.sleeps)
        return warm_up + min(margin, _MOST_MARGIN_SECONDS)

    def may_rest(self, gap_seconds: float) -> bool:
        """Say whether the camera can be powered down until a picture that is so far off."""
        return gap_seconds > self.lead_seconds + _LEAST_REST_SECONDS


def lag_from(probes: Sequence[tuple[float, bool]], *, certain_seconds: float) -> float:
    """Return how long after an edge a request is sure to show it.

    Each probe is a request's time after the edge, and whether its picture showed the new state.
    A request after `certain_seconds` is known to have shown it.
    """
    lag = certain_seconds
    for seconds, showed in sorted(probes, reverse=True):
        if not showed:
            break
        lag = seconds
    return lag
