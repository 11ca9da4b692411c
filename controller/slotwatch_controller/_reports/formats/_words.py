"""Wording that the formats share."""

from ..._model import Event


def visible(text: str) -> str:
    """Spell out control characters, which XML cannot hold and a reader cannot see."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def slots_of(event: Event) -> str:
    """Return "slot 7" or "slots 7 to 9"."""
    _, first, last = event
    return f"slot {first}" if first == last else f"slots {first} to {last}"
