"""How slow a camera is, as measured on the camera itself and kept from run to run."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ValidationError

_WARM_UP_MARGIN = 1.5
#: Powering down for less than this saves nothing.
_LEAST_REST_SECONDS = 0.5


class CameraTiming(BaseModel):
    """A camera's warm-up, and by how much a picture with no timestamp may predate its request."""

    version: Literal[1] = 1
    warm_up_seconds: float | None = None
    lag_seconds: float = 0.0

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read what was measured before, if anything was."""
        with suppress(OSError, ValidationError):
            return cls.model_validate_json(path.read_bytes())
        return cls()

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
    def lead_seconds(self) -> float:
        """How long before a picture a camera that is off must be woken."""
        return _WARM_UP_MARGIN * (self.warm_up_seconds or 0.0)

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
