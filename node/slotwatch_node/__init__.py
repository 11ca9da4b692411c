"""The camera daemon. What is public here is what a camera driver needs."""

from ._camera import Camera, Frame
from ._errors import CameraError, NodeError

__all__ = ["Camera", "CameraError", "Frame", "NodeError"]
