"""The paper's testbed passes with each device on its own host, across a very bad network."""

import json
import re
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import tomli_w
from paho.mqtt import client as mqtt

from slotwatch_controller._testbed import read_testbed
from slotwatch_protocol import Presence, Topics
from slotwatch_sim._camera import View
from slotwatch_sim._pins import board_environment
from slotwatch_sim._wiring import Wiring
from slotwatch_sim._world import World
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"
SCRIPTS = Path(sysconfig.get_path("scripts"))
LOSS_PERCENT, DELAY_MS, JITTER_MS = 20, 200, 100  # each way
# A clock's error is half a round trip, at most 0.3 s, and must stay under a fifth of a slot.
SLOT_SECONDS, SLOTS = 2, 24
PARTITION_SLOTS = 3, 18  # 30 s: longer than any connection lasts, and shorter than the horizon


def start_broker(hub, folder):
    """Start Mosquitto, and return a socket file through which to watch it from outside."""
    config, window = folder / "mosquitto.conf", folder / "mqtt"
    listeners = [f"listener 1883 {hub.address}", f"listener 0 {window}"]
    settings = ["user root", "allow_anonymous true", "set_tcp_nodelay true", *listeners]
    config.write_text("\n".join(settings) + "\n")
    hub.start("broker", "mosquitto", "-c", config)
    wait_until(lambda: "running" in hub.log("broker").read_text())
    return window


def start_devices(network, wiring, url, folder):
    """Start each daemon on a far host. They share a file that stands for light, and no more."""
    world = folder / "world"
    World.create(world, cells=wiring.cells).close()

    def start(name, program, settings, environment=None):
        host = network.add_far_host(name, delay_ms=DELAY_MS, jitter_ms=JITTER_MS)
        host.lose(percent=LOSS_PERCENT)
        config = folder / f"{name}.toml"
        head = {"version": 1, "testbed": wiring.testbed.name, "name": name, "broker": {"url": url}}
        config.write_text(tomli_w.dumps(head | settings))
        options = ["--config", config, "--state", folder / name]
        host.start("daemon", SCRIPTS / program, *options, environment=environment)

    for name, board in wiring.boards.items():
        pins = board_environment(world, board.first_cell)
        start(name, "slotwatch-ledpi", {"leds": board.pins}, pins)
    for name, sensor in wiring.testbed.sensors.items():
        leds = tuple(wiring.led_cells[target] for target in sorted(sensor.covers))
        view = View(world=world, cell=wiring.camera_cells[name], leds=leds)
        start(name, "slotwatch-node", {"camera": view.save(folder / f"{name}.json")})


@contextmanager
def slots_begun(window, testbed):
    """Yield a set that gains each slot in which the controller's heartbeat is heard."""
    slots = set()

    def hear(_client, _data, message):
        presence = Presence.model_validate_json(message.payload)
        if presence.grid:
            slots.add(presence.grid.slot_at(presence.time))

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, transport="unix")
    client.on_message = hear
    client.connect(str(window))
    client.subscribe(Topics(testbed).controller("presence"))
    client.loop_start()
    try:
        yield slots
    finally:
        client.disconnect()
        client.loop_stop()


def round_trips_ms(host):
    """Return the shortest round trip of each of a host's connections, as its kernel timed them."""
    return [float(ms) for ms in re.findall(r"minrtt:([\d.]+)", host.run("ss", "--tcp", "--info"))]


def test_a_run_passes_through_loss_delay_and_a_partition(network, tmp_path):
    hub = network.add_hub()
    hub.lose(percent=LOSS_PERCENT)
    url = f"mqtt://{hub.address}:1883"
    window = start_broker(hub, tmp_path)
    testbed = read_testbed(PAPER)
    start_devices(network, Wiring(testbed), url, tmp_path)
    trips = [wait_until(lambda h=h: round_trips_ms(h), timeout_seconds=90) for h in network.far]
    assert min(map(min, trips)) >= 2 * (DELAY_MS - JITTER_MS)

    options = f"--broker {url} --slot {SLOT_SECONDS} --slots {SLOTS} --seed 1 --wait 120 --json"
    controller = hub.start("controller", SCRIPTS / "slotwatch", "run", PAPER, *options.split())
    output = hub.log("controller")

    def await_slot(slot):
        wait_until(lambda: slot in begun or controller.poll() is not None, timeout_seconds=600)
        assert slot in begun, output.read_text()

    with slots_begun(window, testbed.name) as begun:
        await_slot(PARTITION_SLOTS[0])
        network.partition()
        before = hub.packets()
        await_slot(PARTITION_SLOTS[1])
        assert hub.packets() == before
        network.heal()

    assert controller.wait(timeout=300) == 0, output.read_text()
    printed = output.read_text()
    report, _ = json.JSONDecoder().raw_decode(printed, re.search("^{", printed, re.M).start())
    assert (report["verdict"], report["false_detections"]) == ("pass", 0)
    assert report["events"]["captured"] == report["events"]["total"] >= len(testbed.targets)
    for hosts in ([hub], network.far):
        counts = [host.packets() for host in hosts]
        lost = sum(c["dropped"] for c in counts) / sum(c["arrived"] for c in counts)
        assert 100 * lost > LOSS_PERCENT / 2
