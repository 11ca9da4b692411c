"""The errors that a node raises."""


class NodeError(Exception):
    """The root of this package's errors."""


class CameraError(NodeError):
    """A camera could not be opened, or gave no usable picture."""


class CalibrationError(NodeError):
    """A preflight could not be learnt from, or what was learnt could not be saved or loaded."""
