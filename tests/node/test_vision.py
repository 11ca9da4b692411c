"""The detector, on pictures drawn here, whose truth is known."""

import io
import json

import numpy as np
import pytest
from PIL import Image, ImageFilter

from slotwatch_node import CameraError, NodeError
from slotwatch_node._vision import Detector, Learner, decode
from slotwatch_protocol import Lesson

COLOURS = [(1, 0.1, 0.1), (0.1, 1, 0.2), (0.1, 0.2, 1), (1, 1, 1), (1, 0.7, 0)]


class Bench:
    """LEDs in rows, with white cores and halos that overlap. LED number n has the code n."""

    def __init__(self, leds=5, *, size=(160, 120), pitch=18, texture=45, noise=3, seed=0):
        self.random, self.size, self.noise = np.random.default_rng(seed), size, noise
        self.lesson = Lesson(bits=leds.bit_length() + 1, codes={str(n): n for n in range(leds)})
        tiles = 90 + self.random.uniform(-texture, texture, (size[1] // 6, size[0] // 6, 3))
        tiled = Image.fromarray(tiles.astype(np.uint8)).resize(size, Image.Resampling.NEAREST)
        self.unlit, self.glows = np.array(tiled, float), []
        y, x = np.ogrid[: size[1], : size[0]]
        for n in range(leds):
            row, column = divmod(n, size[0] // pitch - 1)
            radius = np.hypot(y - pitch * (row + 1), x - pitch * (column + 1))[..., None] / pitch
            halo = np.exp(-((radius / 0.5) ** 2)) * COLOURS[n % 5]
            self.glows.append(120 * halo + 140 * (radius < 0.17))

    def draw(self, lit, gain=1.0):
        light = (self.unlit + sum(self.glows[n] for n in lit)) * gain
        return image(light + self.random.normal(0, self.noise, light.shape))

    def teach(self, draw=None, lesson=None):
        learner = Learner(lesson or self.lesson)
        for pattern in range(self.lesson.patterns):
            lit = {n for n in range(len(self.glows)) if Lesson.lights(pattern, n)}
            gain = self.random.uniform(0.75, 1.25)
            picture = draw(pattern, lit, gain) if draw else self.draw(lit, gain)
            learner.add(pattern, decode(picture))
        self.problem = learner.problem
        return learner.finish()

    def check(self, detector, change=lambda picture: picture):
        leds = range(len(self.glows))
        for share in (0, 0.2, 0.5, 0.5, 0.8, 0.8, 1):
            lit = {n for n in leds if self.random.random() < share}
            truth = {str(n): "lit" if n in lit else "dark" for n in leds}
            assert detector.read(decode(change(self.draw(lit)))) == truth


def image(levels):
    return Image.fromarray(np.clip(levels, 0, 255).astype(np.uint8))


def encode(picture, kind="JPEG", **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


CHANGES = {
    "dimmer": lambda p: image(np.array(p) * 0.7),
    "brighter": lambda p: image(np.array(p) * 1.3),
    "warmer": lambda p: image(np.array(p) * [1.2, 1, 0.8]),
    "vignetted": lambda p: image(np.array(p) * np.linspace(0.75, 1.1, 160)[:, None]),
    "jpeg": lambda p: encode(p, quality=40),
    "png": lambda p: encode(p.convert("RGBA"), "PNG"),
    "blurred": lambda p: p.filter(ImageFilter.GaussianBlur(1)),
    "moved": lambda p: image(np.roll(p, (4, -5), (0, 1))),
    "noisy": lambda p: image(np.random.default_rng(0).normal(p, 12)),
    "resized": lambda p: p.resize((320, 240)),
    "stretched": lambda p: p.resize((320, 180)),
    "knocked": lambda p: p.rotate(0, translate=(18, 24)),
    "turned": lambda p: p.rotate(4, Image.Resampling.BICUBIC),
    "zoomed": lambda p: p.resize(p.size, box=(4, 3, 156, 117)),
    "half the light": lambda p: image(np.array(p) * 0.5),
    "night mode": lambda p: image(np.array(p.convert("L")) * 0.8),
}
BLINDS = {
    "black": lambda p: Image.new("RGB", p.size),
    "white": lambda p: Image.new("RGB", p.size, "white"),
    "grey": lambda p: encode(Image.new("RGB", p.size, (128, 128, 128))),
    "noise": lambda p: image(np.random.default_rng(0).normal(100, 30, np.shape(p))),
    "overexposed": lambda p: image(np.array(p) * 4.0),
    "elsewhere": lambda p: Bench(seed=9).draw(range(5)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_leds_are_read_through_changes(change):
    bench = Bench()
    bench.check(bench.teach(), CHANGES[change])


@pytest.mark.parametrize("blind", BLINDS)
@pytest.mark.parametrize("lit", [(), range(5)])
def test_a_lost_scene_is_unknown(blind, lit):
    bench = Bench()
    states = bench.teach().read(decode(BLINDS[blind](bench.draw(lit))))
    assert states == dict.fromkeys("01234", "unknown")


@pytest.mark.parametrize("colour", ["white", "black", "red", "yellow", (200, 200, 200)])
def test_a_card_over_one_led_is_unknown(colour):
    bench = Bench()
    picture = bench.draw({4})
    picture.paste(colour, (4, 4, 30, 32))
    states = bench.teach().read(decode(picture))
    assert (states["0"], states["3"], states["4"]) == ("unknown", "dark", "lit")


@pytest.mark.parametrize(
    "options",
    [
        {"leds": 30, "size": (64, 48), "pitch": 8},
        {"leds": 2, "size": (800, 600), "pitch": 120},
        {"texture": 0},
        {"noise": 0},
        {"noise": 12},
    ],
    ids=["crowded", "large", "plain", "noiseless", "noisy"],
)
def test_other_benches(options):
    bench = Bench(**options)
    detector = bench.teach()
    assert detector.codes == tuple(range(len(bench.glows)))
    bench.check(detector)


def test_codes_hold_what_was_seen_and_reading_what_was_asked():
    bench = Bench()
    detector = bench.teach(lesson=Lesson(bits=4, codes={"here": 2, "absent": 9}))
    assert detector.codes == (0, 1, 2, 3, 4)
    assert detector.read(decode(bench.draw({2}))) == {"here": "lit"}


def test_the_camera_may_tremble_in_the_preflight():
    bench = Bench()
    detector = bench.teach(lambda p, lit, gain: image(np.roll(bench.draw(lit, gain), p % 3, 0)))
    assert detector.codes == (0, 1, 2, 3, 4)
    bench.check(detector)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", ["dead", "stuck", "sticks"])
def test_a_faulty_led_has_no_code(fault, seed):
    bench = Bench(seed=seed)

    def draw(pattern, lit, gain):
        shines = fault == "stuck" or (fault == "sticks" and pattern > 0)
        return bench.draw(lit | {3} if shines else lit - {3}, gain)

    assert bench.teach(draw).codes == (0, 1, 2, 4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("flicker", [0, 0.25])
def test_noise_flicker_and_exposure_have_no_code(flicker, seed):
    bench = Bench(0, noise=12, seed=seed)

    def draw(pattern, lit, gain):
        bands = 1 + flicker * np.sin(np.arange(120) / 6 + bench.random.uniform(0, 7))
        return bench.draw(lit, gain * bands[:, None, None])

    assert bench.teach(draw).codes == ()


@pytest.mark.parametrize("blind", ["black", "grey", "resized", "elsewhere"])
@pytest.mark.parametrize("spoilt", [0, 1, 4])
def test_one_bad_picture_spoils_the_preflight(blind, spoilt):
    bench = Bench()

    def draw(pattern, lit, gain):
        picture = bench.draw(lit, gain)
        return (BLINDS | CHANGES)[blind](picture) if pattern == spoilt else picture

    assert bench.teach(draw).codes == ()
    assert "pattern" in bench.problem


def test_patterns_must_all_come_in_order():
    bench = Bench()
    learner = Learner(bench.lesson)
    with pytest.raises(NodeError, match="pattern 1 came after 0"):
        learner.add(1, decode(bench.draw(())))
    with pytest.raises(NodeError, match="only 0 of 10"):
        learner.finish()


@pytest.mark.parametrize("options", [{}, {"texture": 0}, {"leds": 0}])
def test_a_calibration_survives_saving(tmp_path, options):
    bench = Bench(**options)
    bench.teach().save(tmp_path / "calibration")
    detector = Detector.load(tmp_path / "calibration")
    assert detector.codes == tuple(range(len(bench.glows)))
    bench.check(detector)


def test_a_bad_calibration_is_named(tmp_path):
    path = tmp_path / "calibration"
    with pytest.raises(NodeError, match="No such file"):
        Detector.load(path)
    Bench().teach().save(path)
    good = json.loads(path.read_text())
    for bad, cause in [({"version": 3}, "format 3"), ({"on": []}, "damaged")]:
        path.write_text(json.dumps(good | bad))
        with pytest.raises(NodeError, match=cause):
            Detector.load(path)


def test_damaged_pictures_are_refused():
    jpeg, png = (encode(Bench().draw(()), kind) for kind in ("JPEG", "PNG"))
    cuts = [jpeg[: len(jpeg) * tenths // 10] for tenths in range(1, 10)]
    for data in [b"", b"<html>", png[:-999], *cuts, *(cut + b"\xff\xd9" for cut in cuts)]:
        with pytest.raises(CameraError):
            decode(data)


def test_digest_and_exposure_fault():
    bench = Bench()
    first, second = bench.draw(()), bench.draw(())
    assert decode(first).digest == decode(encode(first, "PNG")).digest != decode(second).digest
    pictures = first, BLINDS["black"](first), BLINDS["white"](first)
    assert [decode(picture).exposure_fault for picture in pictures] == [None, "black", "white"]
