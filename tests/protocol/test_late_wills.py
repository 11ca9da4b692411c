"""A will ends the connection that it names, whenever it arrives, and no other."""

import pytest

from slotwatch_controller._engine._roster import Roster
from slotwatch_protocol import Gone, Status


def status(process, connection, sent_at):
    fixed = {"role": "camera", "version": "1", "boot": "b", "outbox": "o"}
    return Status(**fixed, process=process, connection=connection, sent_at=sent_at)


WILL = Gone(process="p", connection=1)


@pytest.mark.parametrize(
    ("messages", "present"),
    [
        pytest.param({1: WILL}, False, id="on time"),
        pytest.param({1: WILL, 2: status("p", 1, 0.5)}, False, id="before its last heartbeat"),
        pytest.param({1: WILL, 2: status("p", 2, 2)}, True, id="before a reconnection"),
        pytest.param({1: status("p", 2, 1), 2: WILL}, True, id="after a reconnection"),
        pytest.param({9: status("q", 1, 0), 10: WILL}, True, id="after a restart"),
    ],
)
def test_a_will_hides_only_its_own_connection(messages, present):
    roster = Roster({"cam1": "camera"}, lambda *_: None)
    device = roster.devices["cam1"]
    for now, message in ({0: status("p", 1, 0)} | messages).items():
        (roster.part if isinstance(message, Gone) else roster.hear)(device, message, now)
    assert device.present(now) == present
