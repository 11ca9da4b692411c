"""The camera driver for `sim:` addresses. It sees light, and knows no names and no plan."""

import math
import time
from collections import deque
from pathlib import Path
from weakref import WeakSet

from PIL.Image import Image, Resampling, new
from pydantic import BaseModel

from slotwatch_node import CameraError, Frame

from ._scene import Scene
from ._world import Damage, World

#: A frame is drawn this much later for each other camera of the process, which may yet expose.
_COURTESY_SECONDS = 0.0008
_STALE_REQUESTS = 3
_IDLE_SECONDS = _WAKE_SECONDS = 3.0
_BUSY_EVERY = 3
_RETRY_SECONDS = 0.05
_HANG_SECONDS = 0.5
_TURN_DEGREES = 2
_CAMERAS: "WeakSet[SimulatedCamera]" = WeakSet()


class View(BaseModel):
    """Where a camera stands: its own cell of the world, and those of the LEDs in its sight."""

    world: Path
    cell: int
    leds: tuple[int, ...]
    small: bool = False
    boot_seconds: float | None = None  # None if it has no switch, and so always has power

    @classmethod
    def at(cls, address: str) -> "View":
        """Read the view that a camera's or a switch's address names."""
        return cls.model_validate_json(Path(address.removeprefix("sim:")).read_bytes())

    def save(self, path: Path) -> str:
        """Write the view to `path`, and return the address of a camera that has it."""
        path.write_text(self.model_dump_json(), encoding="utf-8")
        return f"sim:{path}"


class SimulatedCamera:
    """Draws each frame from the state of the simulated pins at that moment."""

    def __init__(self, address: str) -> None:
        self._view = View.at(address)
        self._scene = Scene(leds=len(self._view.leds), seed=self._view.cell, small=self._view.small)
        self._last: Image | None = None
        self._buffered: deque[Image] = deque()
        self._requests = 0
        self._answered = -math.inf
        self._hung_in: float | None = None  # a boot, named by when it began
        self._world: World | None = None
        _CAMERAS.add(self)

    def capture(self, not_before: float, *, retry_until: float = math.inf) -> Frame:
        """Expose a frame, no sooner than `not_before` on the monotonic clock.

        A busy camera is asked again, but not after `retry_until`.
        """
        if self._world is None:
            self._world = World(self._view.world)
        while (now := time.monotonic()) < not_before:
            time.sleep(not_before - now)
        damage = self._world.damage(self._view.cell)
        self._check_power(self._world, damage)
        self._await_answer(damage, retry_until)
        start = time.monotonic()
        lit = [self._world.shines(cell) for cell in self._view.leds]
        end = self._answered = time.monotonic()
        time.sleep(_COURTESY_SECONDS * (len(_CAMERAS) - 1))
        # A frozen camera stamps its old picture with the present time: only the pixels tell.
        if damage not in (Damage.FROZEN, Damage.FROZEN_CLOCK) or self._last is None:
            self._last = self._draw(lit, start, damage)
        picture = _as_sent(self._last, damage, seconds=start)
        return Frame(picture, None if damage in (Damage.STALE, Damage.SLOW) else (start, end))

    def release(self) -> None:
        """Switch the camera off. The next capture switches it on again."""
        if self._world is not None:
            self._world.close()
            self._world = None

    def _check_power(self, world: World, damage: Damage) -> None:
        boot_seconds = self._view.boot_seconds
        powered_at = -math.inf if boot_seconds is None else world.powered_at(self._view.cell)
        if powered_at is None or time.monotonic() < powered_at + (boot_seconds or 0):
            self._buffered.clear()
            raise CameraError("the camera refused the connection")
        if damage is Damage.HUNG and self._hung_in in (None, powered_at):
            self._hung_in = powered_at
            time.sleep(_HANG_SECONDS)
            raise CameraError("the camera does not answer")

    def _await_answer(self, damage: Damage, retry_until: float) -> None:
        if damage is Damage.SLOW and time.monotonic() - self._answered > _IDLE_SECONDS:
            time.sleep(_WAKE_SECONDS)
        if damage is Damage.BUSY:
            self._requests += 1
            if self._requests % _BUSY_EVERY == 1:
                if time.monotonic() + _RETRY_SECONDS > retry_until:
                    raise CameraError("the camera is busy")
                time.sleep(_RETRY_SECONDS)

    def _draw(self, lit: list[bool], now: float, damage: Damage) -> Image:
        if damage is Damage.UNREADABLE:
            elsewhere = Scene(leds=len(lit), seed=self._view.cell + 2**32, small=self._view.small)
            return elsewhere.picture([False] * len(lit), time=now)
        if damage is Damage.STALE:
            while len(self._buffered) <= _STALE_REQUESTS:
                self._buffered.append(self._scene.picture(lit, time=now))
            return self._buffered.popleft()
        return self._scene.picture(lit, time=now, covered=damage is Damage.BLIND)


def _as_sent(picture: Image, damage: Damage, *, seconds: float) -> Image:
    """Return what a camera with this damage makes of the picture on its sensor."""
    match damage:
        case Damage.FROZEN_CLOCK:
            return _with_clock(picture.copy(), seconds)
        case Damage.CARD:
            return _with_clock(new("RGB", picture.size, "grey"), seconds)
        case Damage.RESIZED:
            return picture.resize((2 * picture.width, 2 * picture.height))
        case Damage.NIGHT:
            return picture.convert("L").convert("RGB")
        case Damage.MOVED:
            shift = picture.width // 32, picture.height // 40
            return picture.rotate(_TURN_DEGREES, Resampling.BILINEAR, translate=shift)
    return picture


def _with_clock(picture: Image, seconds: float) -> Image:
    from PIL.ImageDraw import Draw  # with its fonts, a weight that a healthy camera is spared

    Draw(picture).text((2, 2), f"{seconds // 60 % 60:02.0f}:{seconds % 60:04.1f}", "white")
    return picture
