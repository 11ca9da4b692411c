"""A camera's device file."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from slotwatch_protocol import DeviceConfig, Power

_MOST_DISCARDED = 100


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
        return options
