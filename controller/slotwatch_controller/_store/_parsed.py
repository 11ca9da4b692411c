"""Long texts of the store, parsed once in a process.

A schedule may have 100,000 slots, and is asked for every second, on ever new connections. Known by
its checksum, it need not even be read again.
"""

from collections.abc import Callable
from hashlib import sha256
from threading import Lock
from typing import Generic, TypeVar

_T = TypeVar("_T")


def checksum_of(text: str) -> str:
    """Return the name under which `text` is remembered."""
    return sha256(text.encode()).hexdigest()


class Parsed(Generic[_T]):
    """The values of the texts that were last asked for. They are shared, so none may be changed."""

    def __init__(self, parse: Callable[[str], _T], *, most: int) -> None:
        self._parse, self._most = parse, most
        self._values: dict[str, _T] = {}
        self._lock = Lock()

    def get(self, checksum: str | None, read: Callable[[], str]) -> _T:
        """Return the value of the text with `checksum`. `read` gives that text, if it is needed."""
        with self._lock:
            value = self._values.pop(checksum, None) if checksum else None
            if checksum and value is not None:
                self._values[checksum] = value
                return value
        text = read()
        checksum = checksum_of(text)  # anew, since another process may have replaced the text
        if (value := self._values.get(checksum)) is None:
            value = self._parse(text)
        with self._lock:
            self._values[checksum] = value
            while len(self._values) > self._most:
                del self._values[next(iter(self._values))]
        return value
