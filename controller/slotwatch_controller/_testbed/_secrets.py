"""Hides the secrets of a camera or a switch. Only a testbed that has one loads the protocol."""

_PLAIN_OPTIONS = ("method", "content_type", "fingerprint")


def masked_address(address: str) -> str:
    """Return an address that is fit to print."""
    from slotwatch_protocol import without_secrets

    return without_secrets(address)


def holds_password(text: str) -> bool:
    """Say whether text is, or has in it, a web or stream address with a secret."""
    return "://" in text and masked_address(text) != text


def masked_option(key: str, value: str | float) -> str | float:
    """Return the value of a switch's option, unless it could hold a login."""
    from slotwatch_protocol import HIDDEN

    if isinstance(value, str):
        return value if key in _PLAIN_OPTIONS else HIDDEN
    return HIDDEN if HIDDEN in masked_address(f"option:{key}={value}") else value
