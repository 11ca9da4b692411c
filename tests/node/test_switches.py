"""One contract for every switch driver, what each adds to it, and the node's start and end."""

import asyncio
import logging
import shlex
import traceback
from contextlib import closing, contextmanager
from importlib.metadata import entry_points
from types import SimpleNamespace

import pytest
from gpiozero import Device, OutputDevice
from gpiozero.pins.mock import MockFactory

from slotwatch_node import SwitchError
from slotwatch_node._daemon import NodeConfig, serve
from slotwatch_node._switch import load_switch
from slotwatch_protocol import ConfigError
from slotwatch_sim._camera import View
from slotwatch_sim._world import Damage, World
from support.brokers import free_port, mosquitto
from support.cameras.certificates import factory_certificate
from support.conductor import Conductor, camera_command
from support.plug import SECRET, smart_plug
from support.waiting import until


def stage(power, is_on, jam, **options):
    return SimpleNamespace(power=power, is_on=is_on, jam=jam, options=options)


@contextmanager
def gpio(_folder, *, active_low=False):
    with pytest.MonkeyPatch.context() as patch, closing(MockFactory()) as factory:
        patch.setenv("GPIOZERO_PIN_FACTORY", "mock")
        patch.setattr(Device, "pin_factory", factory)
        pin = factory.pin(17)

        def jam(jammed):
            pin.function = "input" if jammed else "output"

        yield stage("gpio:17", lambda: pin.state != active_low, jam, active_low=active_low)


@contextmanager
def http(_folder, **how):
    with smart_plug(**how) as plug:

        def jam(jammed):
            plug.status = 500 if jammed else 200

        yield stage(plug.power, lambda: plug.on, jam, **plug.server.options)


@contextmanager
def command(folder):
    state, jammed, program = folder / "the state", folder / "jammed", folder / "hub"
    program.write_text(f'#!/bin/sh\necho "$@" >&2\n[ ! -e {jammed} ] && echo "$1" >"$2"\n')
    program.chmod(0o755)
    words = f"{shlex.quote(str(state))} {SECRET}"
    power = {each: f"command:{program} {each} {words}" for each in ("on", "off")}
    yield stage(
        power,
        lambda: state.read_text() == "on\n",
        lambda jam: jammed.touch() if jam else jammed.unlink(),
    )


@contextmanager
def sim(folder):
    with closing(World.create(folder / "world", cells=1)) as world:
        yield stage(
            View(world=folder / "world", cell=0, leds=()).save(folder / "view.json"),
            lambda: world.powered_at(0) is not None,
            lambda jam: world.inflict(0, Damage.JAMMED if jam else Damage.NONE),
        )


STAGES = {
    "gpio": gpio,
    "gpio, active low": lambda folder: gpio(folder, active_low=True),
    "http": http,
    "https": lambda folder: http(folder, digest=True, certificate=factory_certificate(folder)),
    "command": command,
    "sim": sim,
}


@pytest.fixture(params=STAGES)
def staged(request, tmp_path):
    with STAGES[request.param](tmp_path) as staged:
        yield staged


@pytest.fixture(autouse=True)
def no_secret_is_logged(caplog):
    caplog.set_level(logging.INFO)
    yield
    assert_no_secret(" ".join(record.getMessage() for record in caplog.get_records("call")))


def assert_no_secret(text):
    assert SECRET not in text
    assert "hunter" not in text


def refusal(power, **options):
    """Return why a switch cannot be made or turned on, having searched that for secrets."""
    with pytest.raises(SwitchError) as raised, closing(load_switch(power, options)) as switch:
        switch.turn(on=True)
    assert_no_secret("".join(traceback.format_exception(raised.value)))
    return str(raised.value)


def both(address):
    return {"on": address, "off": address}


def test_every_driver_is_under_the_contract():
    assert {entry.name for entry in entry_points(group="slotwatch.switches")} <= STAGES.keys()


def test_it_sets_a_state_and_never_toggles_and_can_be_opened_again(staged):
    for _ in range(2):
        with closing(load_switch(staged.power, staged.options)) as switch:
            for on in False, True, True, False, False:
                switch.turn(on=on)
                assert staged.is_on() == on


def test_a_failure_is_raised_without_secrets_and_is_not_for_good(staged):
    with closing(load_switch(staged.power, staged.options)) as switch:
        switch.turn(on=False)
        staged.jam(True)
        with pytest.raises(SwitchError) as raised:
            switch.turn(on=True)
        assert_no_secret(str(raised.value))
        staged.jam(False)
        switch.turn(on=True)
        assert staged.is_on()


def test_an_unknown_option_is_named(staged):
    assert "'colour'" in refusal(staged.power, colour=SECRET)


@pytest.mark.parametrize("active_low", [False, True])
def test_a_pin_is_never_on_as_it_is_opened(tmp_path, active_low):
    with gpio(tmp_path, active_low=active_low) as pin, closing(load_switch(pin.power, pin.options)):
        assert not pin.is_on()


def test_a_pin_that_is_taken_is_named(tmp_path):
    with gpio(tmp_path), OutputDevice(17):
        assert "cannot use pin 17" in refusal("gpio:17")


@pytest.mark.parametrize(
    ("power", "options", "message"),
    [
        ("acme:1", {}, "no switch driver for 'acme:'"),
        ("gpio:17", {"active_low": "false"}, "must be true or false"),
        (both(f"command:hub '{SECRET}"), {}, "check its quotes"),
        (both(f"command:KEY={SECRET} hub"), {}, "begin it with `env`"),
        (both(f"command:'/no/hub {SECRET}'"), {}, "'/no/hub' could not be run"),
        (both("command:sleep 60"), {"timeout_seconds": 0.1}, "did not finish in 0.1 s"),
        (both("command:true"), {"timeout_seconds": "1"}, "`timeout_seconds` must be"),
        (both(f"http://me:{SECRET}@/on"), {}, "malformed"),
        (both("http://127.0.0.1:1/on"), {"method": "FETCH"}, "`method` must be"),
        (both("http://127.0.0.1:1/on"), {"fingerprint": "sha256:" + "0" * 64}, "not encrypted"),
    ],
)
def test_what_is_wrong_is_said(power, options, message):
    assert message in refusal(power, **options)


def test_no_shell_reads_a_command(tmp_path):
    load_switch(both(f"command:true $(touch {tmp_path}/a) ; touch {tmp_path}/b"), {}).turn(on=True)
    assert list(tmp_path.iterdir()) == []


def test_only_a_timely_success_confirms_a_plug():
    assert "refused" in refusal(both(f"http://127.0.0.1:{free_port()}/{SECRET}"))
    with smart_plug() as plug:
        wrong = both(plug.power["on"].replace("admin:", "admin:x"))
        assert "HTTP 401; check its user name and password" in refusal(wrong)
        plug.status = 302
        assert "HTTP 302; check its address" in refusal(plug.power)
        plug.trickles = True
        assert "did not answer in 0.3 s" in refusal(plug.power, timeout_seconds=0.3)


def test_a_plug_with_an_unknown_certificate_is_sent_nothing(tmp_path):
    with smart_plug(certificate=factory_certificate(tmp_path)) as plug:
        assert "not trusted" in refusal(plug.power)
        assert "another certificate" in refusal(plug.power, fingerprint="sha256:" + "0" * 64)
        assert plug.server.requests == []


def test_a_body_is_posted():
    with smart_plug() as plug:
        switch = load_switch(plug.power, {"on_body": '{"poe": 1}', "off_body": "poe=0"})
        switch.turn(on=True)
        switch.turn(on=False)
    form = "application/x-www-form-urlencoded"
    assert plug.heard == [("POST", "application/json", '{"poe": 1}'), ("POST", form, "poe=0")]


def node_config(url, plug, camera):
    return NodeConfig(
        testbed="t", name="cam1", broker={"url": url}, camera=camera, power=plug.power
    )


async def test_the_power_is_cut_even_by_a_node_that_cannot_start(tmp_path):
    with smart_plug() as plug:
        with pytest.raises(ConfigError, match="no camera driver"):
            await serve(node_config("mqtt://127.0.0.1:1", plug, "acme:1"), tmp_path)
        assert not plug.on


@pytest.mark.parametrize("asked", [True, False], ids=["new controller", "old controller"])
async def test_a_node_cuts_the_power_as_it_starts_and_stops(tmp_path, asked):
    with smart_plug() as plug, mosquitto(tmp_path) as broker, sim(tmp_path) as camera:
        config = node_config(broker.url, plug, camera.power)
        async with Conductor(broker.url) as conductor:
            daemon = asyncio.create_task(serve(config, tmp_path / "state"))
            await until(lambda: not plug.on)
            command = camera_command(1000).model_copy(update={"report_power": asked})
            conductor.command = command
            await until(lambda: "observation" in {r.type for r in conductor.results(command)})
            assert plug.on
            daemon.cancel()
            await asyncio.wait([daemon])
            assert not plug.on
            assert ("switched" in {r.type for r in conductor.results(command)}) == asked
