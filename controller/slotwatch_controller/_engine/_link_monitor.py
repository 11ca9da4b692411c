"""What a controller learns from its own topic: whether its link works, and whether it is alone."""

import math
from typing import NamedTuple

from slotwatch_protocol import MAX_BACKOFF_SECONDS, Presence

PRESENCE_SECONDS = 0.5
#: Begins the reason of a run that gave way to another.
RIVAL = "another controller"
#: Long enough to hear two heartbeats of another controller.
_LISTENING_SECONDS = 2.4 * PRESENCE_SECONDS
_ECHO_TIMEOUT_SECONDS = 3 * PRESENCE_SECONDS
#: By this long after a broker is back, whoever is alive has reconnected and spoken.
_RECONNECTING_SECONDS = MAX_BACKOFF_SECONDS + 2 * PRESENCE_SECONDS


class Host(NamedTuple):
    """The process that runs an engine."""

    name: str
    boot: str
    process: str
    steady_lead_seconds: float = 0.0  # of its steady clock over its monotonic one


class LinkMonitor:
    """Listens to heartbeats: a controller's own come back only while its broker really works."""

    def __init__(self, run: str, host: Host) -> None:
        #: Set once no other controller has been heard for a while. Until then, only listen.
        self.may_speak = False
        #: The controller that this one must give way to.
        self.rival: Presence | None = None
        self._run, self._host = run, host
        self._echoed_at = -math.inf
        self._echoed_age = -math.inf
        self._up_since = math.inf
        self._other: Presence | None = None

    def hear(self, presence: Presence, now: float, *, age_seconds: float) -> None:
        """Take in a heartbeat. `age_seconds` is the age of this controller's own run."""
        if presence.process == self._host.process:
            self._hear_echo(presence, now)
        elif (presence.run, presence.host) != (self._run, self._host.name):  # not our predecessor
            self._hear_other(presence, age_seconds)

    def link_is_up(self, now: float) -> bool:
        """Say whether messages get to the broker and back."""
        return now - self._echoed_at < _ECHO_TIMEOUT_SECONDS

    def listened_seconds(self, now: float) -> float:
        """Return the seconds since the link came up, less the time that devices need to reconnect.

        It is 0 while the link is down. A device counts as silent for no longer than this.
        """
        return now - self._up_since - _RECONNECTING_SECONDS if self.link_is_up(now) else 0.0

    def _hear_echo(self, presence: Presence, now: float) -> None:
        if presence.age_seconds == self._echoed_age:
            return
        if not self.link_is_up(now):
            self._up_since = now
        self._echoed_at, self._echoed_age = now, presence.age_seconds
        self.may_speak |= self.rival is None and now - self._up_since >= _LISTENING_SECONDS

    def _hear_other(self, presence: Presence, age_seconds: float) -> None:
        before, self._other = self._other, presence
        # One heartbeat may be a dead controller's last, or a copy of it.
        if before is None or before.process != presence.process:
            return
        theirs = presence.time is not None, presence.age_seconds
        if presence.age_seconds > before.age_seconds and theirs > (self.may_speak, age_seconds):
            self.rival = presence
