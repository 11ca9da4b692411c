"""The camera daemon. What is public here is what a camera's or a switch's driver needs."""

from ._camera import Camera, Frame
from ._errors import CameraError, NodeError, SwitchError
from ._switch import Switch

__all__ = ["Camera", "CameraError", "Frame", "NodeError", "Switch", "SwitchError"]
