"""What a command in the entry-point group `slotwatch.commands` may use of the controller.

Such a command is a function for Typer. A parameter `options: RunOptions` gives it the flags of
`slotwatch run`, and either error ends it with its message and exit status. This module is quick to
import; `plugin.runs` is not, so import that within the command.
"""

from .._errors import InputError, RigError
from .._model import DEFAULT_WAIT_SECONDS, RunOptions
from .._reports.terminal import err, warn, warned
from .._testbed import Testbed, read_testbed

__all__ = [
    "DEFAULT_WAIT_SECONDS",
    "InputError",
    "RigError",
    "RunOptions",
    "Testbed",
    "err",
    "read_testbed",
    "warn",
    "warned",
]
