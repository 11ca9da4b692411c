"""The controller's errors. Each knows the exit status that it ends a command with."""


class ControllerError(Exception):
    """The root of this package's errors."""

    exit_status = 3


class InputError(ControllerError):
    """A file or an option is wrong. The message gives the place and the cause."""

    exit_status = 2


class RigError(ControllerError):
    """The broker, a device or the store is not fit for a run."""


class BusyError(RigError):
    """The rig is in use, or someone else holds it."""
