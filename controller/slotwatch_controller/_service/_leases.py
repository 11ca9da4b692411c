"""Who has the rig, who waits for it, and which cameras are out. It outlives a restart."""

import logging
import os
import secrets
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from .._errors import BusyError, RigError

_log = logging.getLogger(__name__)

LEASE_SECONDS = 15
_LONGEST_QUEUE = 1000


class _Stored(BaseModel):
    version: Literal[1] = 1
    lease: str | None = None
    holder: str = ""
    maintenance: set[str] = set()


class _Claim(NamedTuple):
    holder: str
    expires_at: float


class Leases:
    """Leases, first come first served, and the maintenance list that is stored with them.

    A lease that is not renewed lapses, held or queued. `now` is the monotonic clock's reading.
    """

    def __init__(self, path: Path, now: float) -> None:
        self._path = path
        try:
            if not (text := path.read_bytes()):  # as a power cut may leave a new file
                _log.warning("%s is empty: no lease is held, and no camera is in maintenance", path)
            self._stored = _Stored.model_validate_json(text or "{}")
        except FileNotFoundError:
            self._stored = _Stored()
        except (OSError, ValidationError) as error:
            raise RigError(f"cannot read {path}; mend or delete it: {error}") from None
        self._claims: dict[str, _Claim] = {}
        if self._stored.lease:
            # Its holder could not renew it while we were down.
            self._claims[self._stored.lease] = _Claim(self._stored.holder, now + 2 * LEASE_SECONDS)

    @property
    def lease(self) -> str | None:
        """The lease that holds the rig."""
        return self._stored.lease

    @property
    def holder(self) -> str | None:
        """The name that its holder gave."""
        return self._stored.holder if self.lease else None

    @property
    def queue(self) -> dict[str, str]:
        """The holders of the leases that wait, in order."""
        return {key: claim.holder for key, claim in self._claims.items() if key != self.lease}

    @property
    def maintenance(self) -> set[str]:
        """The cameras that are out of service."""
        return self._stored.maintenance

    def seconds_left(self, now: float) -> float:
        """Return how long the held lease has to run."""
        return max(0.0, self._claims[self.lease].expires_at - now) if self.lease else 0.0

    def ask(self, holder: str, lease: str | None, now: float, *, rig_is_idle: bool) -> str:
        """Join the queue or renew, take the rig if its turn has come, and return the lease."""
        lease = lease or secrets.token_hex(12)
        if lease not in self._claims and len(self._claims) >= _LONGEST_QUEUE:
            raise BusyError(f"{_LONGEST_QUEUE} others are waiting for the rig; try again later")
        self._claims[lease] = _Claim(holder, now + LEASE_SECONDS)
        if self.lease is None and rig_is_idle and next(iter(self._claims)) == lease:
            self._store(lease=lease, holder=holder)
        return lease

    def release(self, lease: str) -> bool:
        """End `lease`, and say whether it held the rig."""
        self._claims.pop(lease, None)
        if held := lease == self.lease:
            self._store(lease=None, holder="")
        return held

    def lapse(self, now: float) -> bool:
        """End the leases that were not renewed, and say whether one of them held the rig."""
        lapsed = [key for key, claim in self._claims.items() if claim.expires_at < now]
        return sum(map(self.release, lapsed)) > 0

    def check(self, lease: str | None) -> None:
        """Refuse anyone but the holder; or with no holder, anyone whose lease has lapsed."""
        if lease != self.lease:
            raise BusyError(
                f"the rig is held by {self.holder}" if self.lease else "that lease is not held"
            )

    def maintain(self, camera: str, *, out: bool) -> None:
        """Take a camera out of service, or put it back."""
        self._store(maintenance=self.maintenance | {camera} if out else self.maintenance - {camera})

    def _store(self, **changes: object) -> None:
        self._stored = self._stored.model_copy(update=changes)
        draft = self._path.with_suffix(".new")
        try:
            with draft.open("w", encoding="utf-8") as file:
                print(self._stored.model_dump_json(), file=file, flush=True)
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            raise RigError(f"cannot write {self._path}: {error.strerror}") from None
