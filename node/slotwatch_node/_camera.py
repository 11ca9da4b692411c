"""What a camera driver must do, and how one is found."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from slotwatch_protocol import without_secrets_of

from ._errors import CameraError
from ._plugins import drivers_in, schemes_in

if TYPE_CHECKING:
    from PIL.Image import Image

_GROUP = "slotwatch.cameras"
_NODE_OPTIONS = ("discard",)
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*):")


@dataclass(frozen=True)
class Frame:
    """One picture from a camera: a Pillow image, or the bytes of an encoded one.

    `exposure` is its start and end in seconds on `time.monotonic()`, if the camera knows them.
    A driver that had to ask more than once gives as `requested` when it sent the request that
    was answered with this picture. One that has watched the video before it says whether the scene
    is `frozen`; otherwise that is judged from the pictures alone.
    """

    picture: "Image | bytes"
    exposure: tuple[float, float] | None = None
    requested: float | None = None
    frozen: bool | None = None


class Camera(Protocol):
    """A camera driver.

    Register a callable that takes the camera's address and returns one of these in the entry-point
    group `slotwatch.cameras`, named after the address's scheme. Its keyword arguments, if it has
    any, are the `camera_options` that it takes.
    """

    def capture(self, not_before: float) -> Frame:
        """Block for a frame exposed no earlier than `not_before`, on `time.monotonic()`.

        Open the device if need be. Raise `CameraError` if there is no such frame to be had.
        A driver may also take the keywords `deadline` and `retry_until`: see `capture_frame`.
        """

    def release(self) -> None:
        """Power the device down. The next capture opens it again."""


def load_camera(address: str, options: Mapping[str, object] | None = None) -> Camera:
    """Make the camera at `address`, with the driver that its scheme names.

    The driver is given the `options` that are not the node's own, and must take them all.
    """
    given = {key: value for key, value in (options or {}).items() if key not in _NODE_OPTIONS}
    drivers = drivers_in(_GROUP)
    match = _SCHEME.match(address)
    scheme = match[1].lower() if match else ""
    if scheme not in drivers:
        problem = f"no camera driver for '{scheme}:'" if scheme else "the camera has no scheme"
        known = schemes_in(_GROUP)
        raise CameraError(f"{problem}; begin its address with a known scheme ({known})")
    try:
        driver = drivers[scheme].load()
        if refused := [key for key in given if not _takes(driver, key)]:
            raise CameraError(f"it takes no option {refused[0]!r}; remove that from camera_options")
        camera: Camera = driver(address, **given)
    except Exception as error:
        # Not chained: a library's own message may quote the address, password and all.
        cause = without_secrets_of(address, str(error) or type(error).__name__)
        raise CameraError(f"the '{scheme}:' camera driver could not start: {cause}") from None
    return camera


def capture_frame(
    camera: Camera, not_before: float, *, deadline: float, retry_until: float
) -> Frame:
    """Capture a frame, telling a driver that takes them how long it has, on `time.monotonic()`.

    It waits for the camera until `deadline`, and asks a busy one again only before `retry_until`.
    """
    limits = {"deadline": deadline, "retry_until": retry_until}
    named = inspect.signature(camera.capture).parameters
    return camera.capture(not_before, **{key: limits[key] for key in limits if key in named})


def _takes(driver: Callable[..., object], option: str) -> bool:
    try:
        inspect.signature(driver).bind_partial("address", **{option: None})
    except TypeError:
        return False
    return True
