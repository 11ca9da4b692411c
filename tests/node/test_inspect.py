"""`slotwatch-node inspect`, on drawn pictures."""

import json

import numpy as np
import pytest
from PIL import Image

from slotwatch_node._cli import main


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = np.random.default_rng(0).integers(40, 120, (20, 20, 3), np.uint8)
    for name, shift in (("dark", 0), ("a", 2), ("b", -3), ("ab", 1)):
        image = Image.fromarray(scene).resize((160, 160))
        for led, x in (("a", 40), ("b", 100)):
            if name != "dark" and led in name:
                image.paste("white", (x, 70, x + 8, 78))
        image.rotate(0, translate=(shift, 0)).save(f"{name}.png")

    def run(words):
        monkeypatch.setattr("sys.argv", f"node inspect --dark dark.png {words}".split())
        main()

    return run


def test_a_drifting_camera_teaches_the_detector(inspect, capsys):
    inspect("ab.png b.png --lit a=a.png --lit b=b.png --json")
    assert json.loads(capsys.readouterr().out)["images"] == [
        {"file": "ab.png", "leds": {"a": "lit", "b": "lit"}},
        {"file": "b.png", "leds": {"a": "dark", "b": "lit"}},
    ]


@pytest.mark.parametrize("lit", ["a.png", "a=absent.png", "a=dark.png"])
def test_bad_input_exits_with_2(inspect, lit):
    with pytest.raises(SystemExit, match="2"):
        inspect(f"a.png --lit {lit}")
