"""A camera's device file."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from slotwatch_protocol import MOST_WARM_UP_SECONDS, DeviceConfig, Power

_MOST_DISCARDED = 100
#: The `power_options` that are not the driver's, with their defaults.
_POWER_SECONDS = {"boot_seconds": 0.0, "off_seconds": 1.0}


class NodeConfig(DeviceConfig):
    """A camera's device file. Of its `camera_options`, all but `discard` are the driver's."""

    relay: bool = False  # it may then have no camera
    camera: str | None = Field(default=None, repr=False, validate_default=True)
    camera_options: dict[str, Any] = Field(default={}, repr=False)
    power: Power | None = Field(default=None, repr=False)
    power_options: dict[str, Any] = Field(default={}, repr=False)
    quota_megabytes: Annotated[float, Field(ge=0)] = 200

    @property
    def discard(self) -> int | None:
        """How many old pictures the camera gives before a new one, if that was set by hand."""
        return self.camera_options.get("discard")

    @property
    def switch_options(self) -> dict[str, Any]:
        """Those of the `power_options` that are the driver's."""
        return {k: v for k, v in self.power_options.items() if k not in _POWER_SECONDS}

    @property
    def least_boot_seconds(self) -> float:
        """What the boot is taken to last, unless it is measured to last longer."""
        return float((_POWER_SECONDS | self.power_options)["boot_seconds"])

    @property
    def least_off_seconds(self) -> float:
        """For how long the power stays off, once it is cut."""
        return float((_POWER_SECONDS | self.power_options)["off_seconds"])

    @field_validator("camera")
    @classmethod
    def _check_camera(cls, camera: str | None, info: ValidationInfo) -> str | None:
        if camera is None and not info.data.get("relay"):
            raise ValueError("missing; add it, or `relay = true` if this node is only a relay")
        return camera

    @field_validator("camera_options")
    @classmethod
    def _check_discard(cls, options: dict[str, Any]) -> dict[str, Any]:
        discard = options.get("discard", 0)
        if type(discard) is not int or not 0 <= discard <= _MOST_DISCARDED:
            raise ValueError(f"`discard` must be a whole number from 0 to {_MOST_DISCARDED}")
        return options

    @field_validator("power_options")
    @classmethod
    def _check_power_options(cls, options: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if options and "power" in info.data and info.data["power"] is None:
            raise ValueError("there is no `power` for them; add it, or remove them")
        for key in _POWER_SECONDS:
            seconds = options.get(key, 0)
            if type(seconds) not in (int, float) or not 0 <= seconds <= MOST_WARM_UP_SECONDS:
                raise ValueError(f"`{key}` must be a number from 0 to {MOST_WARM_UP_SECONDS:g}")
        return options
