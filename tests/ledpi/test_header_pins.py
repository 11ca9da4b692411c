"""The header's GPIO chip is found by its label, with gpiozero's factory on a stand-in lgpio."""

import sys
from pathlib import Path

import pytest

from slotwatch_ledpi._daemon import LedPiConfig, serve
from slotwatch_protocol import ConfigError, _pins

LGPIO = """
from pathlib import Path
Path(".lgd-nfy0").touch()
LABELS = {labels!r}
class error(Exception): pass
def gpiochip_open(number):
    if LABELS[number] is None:
        raise error("can not open gpiochip")
    return number
def gpiochip_close(handle): pass
def gpio_claim_input(handle, pin, flags):
    raise error(repr("GPIO busy" if pin == 17 else "GPIO not allocated"))
def gpio_get_chip_info(handle): return [0, 54, f"gpiochip{{handle}}", LABELS[handle]]
def __getattr__(name):
    if name.isupper():
        return 0
    raise AttributeError(name)
"""


@pytest.fixture
def board(tmp_path, monkeypatch):
    def build(labels):
        (tmp_path / "lgpio.py").write_text(LGPIO.format(labels=labels))
        for number in labels:
            (tmp_path / f"gpiochip{number}").touch()
        monkeypatch.syspath_prepend(tmp_path)

    monkeypatch.setattr(_pins, "_DEVICES", tmp_path)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    yield build
    for name in ("lgpio", "gpiozero.pins.lgpio"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("number", [0, 4, 15])
def test_the_header_is_found_whatever_its_number(board, tmp_path, number):
    board({0: "gpio-brcmstb", 4: "gpio-brcmstb", 10: None, number: "pinctrl-rp1"})
    with _pins.header_pins(tmp_path) as factory:
        assert factory.chip == number


def test_lgpio_writes_in_the_state_folder_and_the_working_directory_stays(board, tmp_path):
    board({0: "pinctrl-bcm2711"})
    before = Path.cwd()
    with _pins.header_pins(tmp_path / "state"):
        assert Path.cwd() == before
    assert (tmp_path / "state/.lgd-nfy0").exists()


def test_a_chip_that_cannot_be_opened_is_named(board, tmp_path):
    board({0: None})
    with pytest.raises(ConfigError, match="gpiochip0; add this user"), _pins.header_pins(tmp_path):
        pass


@pytest.mark.parametrize(("pin", "cause"), [(17, "it is busy; stop"), (27, "GPIO not allocated$")])
async def test_a_pin_that_lgpio_refuses_is_named(board, tmp_path, monkeypatch, pin, cause):
    board({0: "pinctrl-bcm2835"})
    monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: 0xA21041)
    broker = {"url": "mqtt://127.0.0.1:1"}
    config = LedPiConfig(version=1, testbed="t", name="pi", broker=broker, leds={"a": pin})
    with pytest.raises(ConfigError, match=f"leds.a: cannot use pin {pin}: {cause}"):
        await serve(config, tmp_path)


def test_the_users_own_pin_factory_wins(board, tmp_path, monkeypatch):
    board({0: "pinctrl-rp1"})
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    with _pins.header_pins(tmp_path) as factory:
        assert factory is None
