"""Reading lists of names from callers, and quoting them in messages."""

from collections.abc import Iterable, Mapping, Sequence

from ._errors import SchedulerError

_MOST_QUOTED = 5


def distinct_names(names: object, *, place: str, error: type[SchedulerError]) -> tuple[str, ...]:
    """Return `names` in order and without repeats, or raise `error` about `place`."""
    # Text and mappings can be iterated too, and would be misread in silence.
    if isinstance(names, str | bytes | Mapping) or not isinstance(names, Iterable):
        raise error(f"{place}: expected a list of names, not {names!r}")
    listed = list(names)
    for name in listed:
        if not isinstance(name, str):
            raise error(f"{place}: a name must be text, not {name!r}")
    return tuple(dict.fromkeys(listed))


def quoted(names: Sequence[str]) -> str:
    """Return the first few names for a message, with a count of the rest."""
    shown = ", ".join(map(repr, names[:_MOST_QUOTED]))
    rest = len(names) - _MOST_QUOTED
    return f"{shown} and {rest} more" if rest > 0 else shown
