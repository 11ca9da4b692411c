"""The errors that a node raises."""


class NodeError(Exception):
    """The root of this package's errors."""


class CameraError(NodeError):
    """A camera could not be opened, or gave no usable picture."""


class CameraSetupError(CameraError):
    """A camera is set up wrongly, so that neither waiting nor asking again can help."""


class CameraAbsentError(CameraSetupError):
    """A camera's device is not there. Waiting helps only if its power has just come on."""


class SwitchError(NodeError):
    """A power switch could not be opened, or did not confirm that it has switched."""


class CalibrationError(NodeError):
    """A preflight could not be learnt from, or what was learnt could not be saved or loaded."""


def brief(cause: NodeError | str) -> str:
    """Return as much of `cause` as a result carries."""
    return str(cause)[:500]
