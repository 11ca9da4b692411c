"""Reads a sensor's `camera_options`. Which of them a camera takes is for its node to say."""

import re
from collections.abc import Callable

from ._lines import Place
from ._model import CameraOptions
from ._problems import Problems
from ._values import BadValueError, described

_MOST_DISCARDED = 100
_MOST_FPS = 1000


def read_camera_options(place: Place, table: object, problems: Problems) -> CameraOptions:
    """Return the options that are valid, each in its usual spelling, and note the others."""
    if not isinstance(table, dict):
        problems.add(place, f"must be a table such as {{ discard = 1 }}, not {described(table)}")
        return {}
    options: CameraOptions = {}
    for key, given in table.items():
        if key not in READERS:
            problems.add_unknown((*place, key), "option", key, READERS)
        elif (value := problems.read((*place, key), READERS[key], given)) is not None:
            options[key] = value
    return options


def _fingerprint(value: object) -> str:
    text = value.strip().lower().replace(":", "") if isinstance(value, str) else ""
    if match := re.fullmatch("sha256([0-9a-f]{64})", text):
        return f"sha256:{match[1]}"
    raise BadValueError('must be "sha256:" and the 64 hexadecimal digits of a certificate\'s hash')


def _format(value: object) -> str:
    if isinstance(value, str) and re.fullmatch("[A-Za-z0-9_]{1,32}", value.strip()):
        return value.strip()
    raise BadValueError(f'must be a pixel format such as "mjpeg" or "yuyv", not {described(value)}')


def _size(value: object) -> str:
    text = "x".join(map(repr, value)) if isinstance(value, list) else str(value)
    if match := re.fullmatch(r"\s*([1-9][0-9]{0,4})\s*[xX×]\s*([1-9][0-9]{0,4})\s*", text):
        return f"{match[1]}x{match[2]}"
    raise BadValueError(f'must be a width and a height such as "1280x720", not {described(value)}')


def _fps(value: object) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value <= _MOST_FPS:
        return value
    raise BadValueError(
        f"must be a number of frames a second above 0, up to {_MOST_FPS}, not {described(value)}"
    )


def _discard(value: object) -> int:
    if type(value) is int and 0 <= value <= _MOST_DISCARDED:
        return value
    raise BadValueError(
        f"must be a whole number of pictures from 0 to {_MOST_DISCARDED}, not {described(value)}"
    )


READERS: dict[str, Callable[[object], str | float]] = {
    "fingerprint": _fingerprint,
    "format": _format,
    "size": _size,
    "fps": _fps,
    "discard": _discard,
}
