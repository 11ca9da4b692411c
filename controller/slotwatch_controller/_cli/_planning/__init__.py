"""The commands that need no rig: `show`, `plan` and `verify`."""

from ._plan import plan
from ._show import show
from ._verify import verify

__all__ = ["plan", "show", "verify"]
