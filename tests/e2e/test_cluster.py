"""A demo on three NATS servers, started from the configuration that is shipped."""

import os
import signal

from support.brokers import nats_cluster
from support.onlooker import watching
from support.waiting import wait_until


def test_a_demo_passes_although_the_busiest_member_is_killed_for_good(slotwatch, tmp_path):
    with nats_cluster(tmp_path) as members:
        # Clients take the first. Its loss is hardest if it leads JetStream too.
        members.sort(key=lambda member: not member.leads)
        brokers = [f"--broker={member.url}" for member in members]
        demo = slotwatch("demo", *brokers, "--slots", 16, "--json")
        wait_until(lambda: members[0].clients, timeout_seconds=60, poll_seconds=0.1)
        with watching(members[0].url) as onlooker:
            wait_until(lambda: onlooker.slot >= 3, timeout_seconds=60)
        busiest = max(members, key=lambda member: member.clients)
        assert busiest.clients >= 6
        assert all(member.clients for member in members)  # the spares are ready for use
        os.kill(busiest.pid, signal.SIGKILL)
        report = demo.ends_with(0).json()
    assert report["verdict"] == "pass"
