"""Wording that the formats share."""

from ..._model import Event


def slots_of(event: Event) -> str:
    """Return "slot 7" or "slots 7 to 9"."""
    _, first, last = event
    return f"slot {first}" if first == last else f"slots {first} to {last}"
