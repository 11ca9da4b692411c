"""What can go wrong on the wire and at a device's end of it."""


class ProtocolError(Exception):
    """The root of this package's errors."""


class MessageError(ProtocolError):
    """A peer sent something that is not a message of this protocol."""


class ConfigError(ProtocolError):
    """A device file, a broker address or a state folder cannot be used."""
