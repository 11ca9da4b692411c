"""The errors that a node raises."""


class NodeError(Exception):
    """The root of this package's errors."""


class CameraError(NodeError):
    """A camera could not be opened, or gave no usable picture."""


class CameraSetupError(CameraError):
    """A camera is set up wrongly, so that neither waiting nor asking again can help."""


class CalibrationError(NodeError):
    """A preflight could not be learnt from, or what was learnt could not be saved or loaded."""


def brief(cause: NodeError | str) -> str:
    """Return as much of `cause` as a result carries."""
    return str(cause)[:500]
