"""The whole store, and how it is opened."""

from pathlib import Path

import slotwatch_protocol

from .._errors import InputError, RigError
from ._pruning import Pruning
from ._records import Records
from ._totals import SavedTotals


class Store(Records, SavedTotals, Pruning):
    """The run database at a path, or in memory for None.

    Other processes may read it during a run. Whatever grows with the slots is read as a stream.
    """

    def add_picture(self, run: str, device: str, slot: int, jpeg: bytes) -> None:
        """Keep the picture that `device` took in `slot`, in place of any earlier copy."""
        row = (self._key(run), device, slot, jpeg)
        self._write("REPLACE INTO pictures VALUES (?, ?, ?, ?)", [row])

    def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return the picture that `device` took in `slot`, if it is here."""
        sql = "SELECT jpeg FROM pictures WHERE run = ? AND device = ? AND slot = ?"
        jpeg: bytes | None = self._value(sql, self._key(run), device, slot)
        return jpeg

    def pictures(self, run: str) -> list[tuple[str, int]]:
        """Return the device and slot of each picture that is here, in that order."""
        sql = "SELECT device, slot FROM pictures WHERE run = ? ORDER BY device, slot"
        return list(self._rows(sql, self._key(run)))


def open_store(state: Path | None, *, create: bool = True) -> Store:
    """Open the store in the folder `state`, or in the user's own state folder.

    Raises InputError if there is none and `create` is false.
    """
    folder = state or slotwatch_protocol.default_state_folder()
    path = folder / "runs.sqlite"
    try:
        if create:
            folder.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise InputError(f"No run is stored in {folder}. Start one, or give --state.")
    except OSError as error:
        raise RigError(
            f"The state folder {folder} cannot be used: {error.strerror}. Give another --state."
        ) from error
    return Store(path)
