"""The camera driver for `sim:` addresses. It sees light, and knows no names and no plan."""

import time
from pathlib import Path
from weakref import WeakSet

from PIL.Image import Image
from pydantic import BaseModel

from slotwatch_node import Frame

from ._scene import Scene
from ._world import Damage, World

#: A frame is drawn this much later for each other camera of the process, which may yet expose.
_COURTESY_SECONDS = 0.0008
_CAMERAS: "WeakSet[SimulatedCamera]" = WeakSet()


class View(BaseModel):
    """Where a camera stands: its own cell of the world, and those of the LEDs in its sight."""

    world: Path
    cell: int
    leds: tuple[int, ...]
    small: bool = False

    def save(self, path: Path) -> str:
        """Write the view to `path`, and return the address of a camera that has it."""
        path.write_text(self.model_dump_json(), encoding="utf-8")
        return f"sim:{path}"


class SimulatedCamera:
    """Draws each frame from the state of the simulated pins at that moment."""

    def __init__(self, address: str) -> None:
        self._view = View.model_validate_json(Path(address.removeprefix("sim:")).read_bytes())
        self._scene = Scene(leds=len(self._view.leds), seed=self._view.cell, small=self._view.small)
        self._last: Image | None = None
        self._world: World | None = None
        _CAMERAS.add(self)

    def capture(self, not_before: float) -> Frame:
        """Expose a frame, no sooner than `not_before` on the monotonic clock."""
        if self._world is None:
            self._world = World(self._view.world)
        while (start := time.monotonic()) < not_before:
            time.sleep(not_before - start)
        lit = [self._world.shines(cell) for cell in self._view.leds]
        damage = self._world.damage(self._view.cell)
        end = time.monotonic()
        time.sleep(_COURTESY_SECONDS * (len(_CAMERAS) - 1))
        # A frozen camera stamps its old picture with the present time: only the pixels tell.
        if damage is not Damage.FROZEN or self._last is None:
            self._last = self._scene.picture(lit, time=start, covered=damage is Damage.BLIND)
        return Frame(picture=self._last, exposure=(start, end))

    def release(self) -> None:
        """Switch the camera off. The next capture switches it on again."""
        if self._world is not None:
            self._world.close()
            self._world = None
