"""Just enough of a controller to command cameras and take their results."""

import time

from slotwatch_protocol import (
    Broker,
    CameraCommand,
    Grid,
    Link,
    Moment,
    Receipt,
    Results,
    Status,
    Time,
    Topics,
)

TOPICS = Topics("t")


def camera_command(slots, *, revision=1, lead_seconds=0.3, slot_seconds=0.2, run="r"):
    """Return a command to be on in each of `slots` slots, of which the first begins soon."""
    return CameraCommand(
        run=run,
        revision=revision,
        stage=f"main-{revision}",
        grid=Grid(start=time.monotonic() + lead_seconds, slot_seconds=slot_seconds),
        last_slot=slots - 1,
        on=tuple(range(slots)),
    )


class Conductor(Link):
    """Answers every status and batch. Its run time is this machine's monotonic clock."""

    def __init__(self, url, *, testbed="t", run="r"):
        self.run, self.topics = run, Topics(testbed)
        self.command = None
        self.statuses = []
        self.batches = []
        self.records = {}
        super().__init__(
            Broker.from_url(url),
            self.topics,
            client_id="conductor",
            subscriptions=[self.topics.from_devices],
            on_message=self._answer,
        )

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else None

    def results(self, command):
        """Return what has arrived of the results that were made under `command`."""
        return [
            r.result
            for r in self.records.values()
            if (r.run, r.stage) == (command.run, command.stage)
        ]

    def tell(self, device, message):
        self.send(self.topics.to_device(device, message.kind), message)

    def _answer(self, sender, message):
        if isinstance(message, Results):
            self.batches.append(message)
            self.records |= {(r.process, r.number): r for r in message.records}
            self.tell(sender, Receipt(process=message.process, batch=message.batch))
        elif isinstance(message, Status):
            self.statuses.append(message)
            now = Moment(time=time.monotonic(), error=0)
            answer = Time(process=message.process, echo=message.sent_at, run=self.run, clock=now)
            self.tell(sender, answer)
            if self.command:
                self.tell(sender, self.command)
