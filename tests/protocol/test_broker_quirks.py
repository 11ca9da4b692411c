"""A device's end of the protocol, against the ways in which real brokers lose or replay things."""

import asyncio
import json
import subprocess
import sys
import sysconfig
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt

from slotwatch_protocol import Agent, Broker, CameraCommand, DeviceConfig, Failure, Gone
from slotwatch_protocol._topics import MAX_MESSAGE_BYTES
from support.brokers import free_port, mosquitto
from support.conductor import TOPICS, Conductor, camera_command
from support.waiting import until

COMMANDS = TOPICS.to_device("cam1", "camera")


@asynccontextmanager
async def device(url, state):
    """Run a camera's agent that takes no pictures."""
    config = DeviceConfig(version=1, testbed="t", name="cam1", broker=Broker.from_url(url))
    agent = Agent(config, state, role="camera", command_type=CameraCommand)
    task = asyncio.create_task(agent.serve(asyncio.Event().wait()))
    try:
        yield agent
    finally:
        task.cancel()
        await asyncio.wait([task])


@asynccontextmanager
async def commanded(url, state):
    """Yield a conductor, and an agent that holds its command."""
    async with Conductor(url) as conductor, device(url, state) as agent:
        conductor.command = camera_command(3)
        await until(lambda: agent.order)
        yield conductor, agent


def make_results(agent, count):
    made = [Failure(slot=slot, cause="capture failed") for slot in range(count)]
    agent.record(agent.order, made)
    return made


def with_rules(folder, *rules):
    (folder / "acl").write_text("\n".join(rules) + "\n")
    return ["allow_anonymous true", f"acl_file {folder / 'acl'}"]


def login(broker, name):
    return broker.url.replace("//", f"//{name}:password@")


async def test_results_that_a_denied_publish_lost_wait_until_it_is_allowed(tmp_path):
    rules = [f"topic readwrite {TOPICS.inbox('cam1')}", f"topic read {TOPICS.from_devices}"]
    rules.append(f"topic write {TOPICS.from_device('cam1', 'status')}")
    with mosquitto(tmp_path, settings=[*with_rules(tmp_path, *rules), "log_type all"]) as broker:
        async with commanded(broker.url, tmp_path) as (conductor, agent):
            made = make_results(agent, 3)
            await until(lambda: "Denied PUBLISH" in broker.log.read_text())
            await until(lambda: conductor.status.pending == 3)
            assert conductor.records == {}
            with_rules(tmp_path, "topic readwrite #")
            broker.kill()
            broker.start()
            await until(lambda: conductor.status.pending == 0)
            assert conductor.results(conductor.command) == made


async def test_a_denied_subscription_that_looks_granted_is_named_by_the_run(tmp_path):
    testbed = tmp_path / "t.toml"
    testbed.write_text('name = "t"\ntargets.a.window = 1\nsensors.cam1.covers = ["a"]\n')
    rules = ["topic readwrite #", "pattern write slotwatch/v1/t/from/%u/#"]
    with mosquitto(tmp_path, settings=with_rules(tmp_path, *rules)) as broker:
        slotwatch = Path(sysconfig.get_path("scripts")) / "slotwatch"
        command = [slotwatch, "run", testbed, "--broker", broker.url, "--events", "none"]
        output = tmp_path / "output"
        with output.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as run:
            try:
                async with device(login(broker, "cam1"), tmp_path):
                    hint = "cam1 has not joined the run; does the broker let it read"
                    await until(lambda: hint in output.read_text(), timeout_seconds=40)
            finally:
                run.kill()


async def test_results_that_mosquitto_drops_past_its_queue_are_sent_again(tmp_path):
    settings = ["allow_anonymous true", "max_queued_messages 5"]
    with mosquitto(tmp_path, settings=settings) as broker:
        async with commanded(broker.url, tmp_path) as (conductor, agent):
            # As a controller does that is stuck on its disk, stop reading.
            loop, paho = asyncio.get_running_loop(), conductor._current._client
            loop.remove_reader(paho.socket())
            async with aiomqtt.Client("127.0.0.1", broker.port) as other:
                for _ in range(200):
                    await other.publish(TOPICS.from_device("x", "news"), bytes(100_000), qos=1)
                assert "messages are being dropped" in broker.log.read_text()
                await other.subscribe(TOPICS.from_device("cam1", "results"))
                made = make_results(agent, 1)
                await asyncio.wait_for(anext(other.messages), 20)
            made += make_results(agent, 2)
            if paho.socket():  # on a busy machine, the keepalive may have ended the connection
                loop.add_reader(paho.socket(), paho.loop_read)
            await until(lambda: conductor.batches)
            # The first copy, which held one result, never came.
            assert [record.result for record in conductor.batches[0].records] == made


async def test_a_retained_command_is_not_obeyed_after_a_broker_restart(tmp_path):
    settings = ["allow_anonymous true", "persistence true", f"persistence_location {tmp_path}/"]
    settings += ["autosave_on_changes true", "autosave_interval 1"]
    with mosquitto(tmp_path, settings=settings) as broker:
        stale = camera_command(3, revision=9).model_dump_json()
        async with aiomqtt.Client("127.0.0.1", broker.port) as other:
            await other.publish(COMMANDS, stale, qos=1, retain=True)
        await until((tmp_path / "mosquitto.db").exists)
        async with commanded(broker.url, tmp_path) as (conductor, agent):
            order, connection = agent.order, conductor.status.connection
            broker.kill()
            broker.start()
            await until(lambda: conductor.status.connection > connection)
            make_results(agent, 1)
            await until(lambda: conductor.status.made and not conductor.status.pending)
            assert (agent.order, order.command.revision) == (order, 1)
        async with asyncio.timeout(20), aiomqtt.Client("127.0.0.1", broker.port) as other:
            await other.subscribe(COMMANDS)
            assert (await anext(other.messages)).payload.decode() == stale


async def test_oversized_and_unknown_messages_are_dropped_and_unknown_fields_are_not(tmp_path):
    with mosquitto(tmp_path) as broker:
        async with commanded(broker.url, tmp_path) as (conductor, agent):
            connection = conductor.status.connection
            higher = camera_command(3, revision=9).model_dump_json()
            newer = camera_command(3, revision=2).model_dump() | {"from_the_future": [1]}
            async with aiomqtt.Client("127.0.0.1", broker.port) as other:
                await other.publish(COMMANDS, higher.ljust(MAX_MESSAGE_BYTES + 1))
                await other.publish(TOPICS.to_device("cam1", "firmware"), higher)
                await other.publish(TOPICS.to_device("cam1", "leds"), higher)
                await other.publish(COMMANDS, json.dumps(newer), qos=1)
            await until(lambda: conductor.status.revision > 1)
            assert (agent.order.command.revision, conductor.status.connection) == (2, connection)


async def test_two_devices_with_one_name_do_not_evict_each_other(tmp_path):
    with mosquitto(tmp_path) as broker:
        async with (
            commanded(broker.url, tmp_path / "one") as (conductor, _),
            device(broker.url, tmp_path / "two") as twin,
        ):
            await until(lambda: twin.order)
            assert "already connected" not in broker.log.read_text()
            assert len({(s.process, s.connection) for s in conductor.statuses}) == 2


def listening_addresses(port):
    """Return the addresses that listen on `port`, in the kernel's hexadecimal."""
    tables = (path.read_text() for path in Path("/proc/net").glob("tcp*"))
    rows = (line.split() for table in tables for line in table.splitlines()[1:])
    ends = (row[1].split(":") for row in rows if row[3] == "0A")
    return [address for address, number in ends if int(number, 16) == port]


async def test_the_embedded_broker_stays_on_loopback_and_carries_the_largest_message():
    port = free_port()
    program = "from slotwatch_sim._broker import main; main()"
    with subprocess.Popen([sys.executable, "-c", program, str(port)]) as broker:
        try:
            assert await until(lambda: listening_addresses(port)) == ["0100007F"]
            topic = TOPICS.from_device("cam1", "gone")
            largest = Gone(process="p", connection=1).model_dump_json().ljust(MAX_MESSAGE_BYTES)
            async with asyncio.timeout(20), aiomqtt.Client("127.0.0.1", port) as client:
                await client.subscribe(topic)
                await client.publish(topic, largest)
                heard = (await anext(client.messages)).payload.decode()
            assert heard == largest
        finally:
            broker.kill()
