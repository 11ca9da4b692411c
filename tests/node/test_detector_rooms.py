"""The detector in a drawn room that is moved, dimmed and covered, with LEDs like real ones."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

from slotwatch_node import NodeError
from slotwatch_node._vision import Detector, Learner, decode, teach
from slotwatch_protocol import Lesson

SIZE = 420, 300
LEDS = {
    "red": ((70, 65), 3, (1, 0.15, 0.1)),
    "green": ((340, 230), 6, (0.1, 1, 0.25)),
    "blue": ((310, 230), 4, (0.1, 0.3, 1)),
}
UNKNOWN = dict.fromkeys(LEDS, "unknown")
MIXES = [(), ("red", "blue"), ("green",)]


def distance(x, y):
    rows, columns = np.indices(SIZE[::-1])
    return np.hypot(columns - x, rows - y)[..., None]


def furnish():
    """Return the unlit room, in which each LED is a pale lens in a dark holder, and the glows."""
    chance = np.random.default_rng(5)
    draw = ImageDraw.Draw(room := Image.new("RGB", SIZE, (120, 112, 100)))
    for _ in range(70):
        corner = chance.integers(-20, SIZE)
        box = [*corner.tolist(), *(corner + chance.integers(8, 70, 2)).tolist()]
        draw.rectangle(box, tuple(chance.integers(40, 150, 3).tolist()))
    unlit, glows = np.array(room, float), {}
    for name, (place, radius, colour) in LEDS.items():
        reach = distance(*place) / radius
        unlit = np.where(reach < 1, 130 + 50 * np.array(colour), np.where(reach < 1.6, 45, unlit))
        glows[name] = 200 * np.exp(-(reach**4)) + 170 * np.exp(-((reach / 2.5) ** 2)) * colour
    return unlit, glows


UNLIT, GLOWS = furnish()


def photo(lit=(), *, room=1.0, glow=1.0, extra=0):
    light = room * UNLIT + glow * sum(GLOWS[name] for name in lit) + extra
    light = np.random.default_rng(len(lit)).normal(light, 2)
    return Image.fromarray(light.clip(0, 255).astype(np.uint8))


def seen(image):
    image.save(file := io.BytesIO(), "JPEG", quality=88)
    return decode(file.getvalue())


def moved(image, *, shift=(0, 0), turn=0, zoom=1):
    across, down = (side * (1 - 1 / zoom) / 2 for side in SIZE)
    terms = 1 / zoom, 0, across, 0, 1 / zoom, down
    image = image.transform(SIZE, Image.Transform.AFFINE, terms, Image.Resampling.BICUBIC)
    return image.rotate(turn, Image.Resampling.BICUBIC, translate=shift)


def truth(lit):
    return {name: "lit" if name in lit else "dark" for name in LEDS}


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("room") / "calibration.json"
    teach(seen(photo()), {name: seen(photo([name])) for name in LEDS}).save(path)
    return path


@pytest.fixture
def detector(calibration):
    return Detector.load(calibration)


@pytest.mark.parametrize(
    "move",
    [
        {"shift": (-30, 0)},
        {"shift": (21, 21)},
        {"turn": 0.75},
        {"turn": -4},
        {"zoom": 0.95},
        {"zoom": 1.05},
        {"shift": (12, -9), "turn": 2, "zoom": 1.03},
    ],
    ids=str,
)
def test_a_camera_that_is_moved_and_put_back_is_read(detector, move):
    for lit in MIXES:
        assert detector.read(seen(moved(photo(lit), **move))) == truth(lit)
    assert detector.read(seen(photo(["red"]))) == truth(["red"])


@pytest.mark.parametrize(("room", "glow"), [(0.5, 0.5), (0.5, 1), (0.2, 1), (1, 2)])
def test_the_room_and_the_leds_may_change_brightness_apart(detector, room, glow):
    for lit in MIXES:
        assert detector.read(seen(photo(lit, room=room, glow=glow))) == truth(lit)


def test_in_a_black_room_a_lit_led_is_read_and_a_dark_one_might_be_covered(detector):
    assert detector.read(seen(photo(["red"], room=0))) == UNKNOWN | {"red": "lit"}


def test_a_cropped_picture_of_another_size_is_read(detector):
    wide = photo(["green"]).crop((0, 32, 420, 268)).resize((640, 360))
    assert detector.read(seen(wide)) == truth(["green"])


@pytest.mark.parametrize("name", ["red", "green"])
@pytest.mark.parametrize("radii", [1.5, 3, 8])
def test_a_covered_led_is_unknown(detector, name, radii):
    (x, y), radius, _ = LEDS[name]
    reach = radii * radius
    for colour in ["white", "black", (225, 220, 205), (215, 155, 125), (120, 112, 100)]:
        image = photo()
        ImageDraw.Draw(image).ellipse((x - reach, y - reach, x + reach, y + reach), colour)
        assert detector.read(seen(image))[name] == "unknown", colour
    glint = 220 * np.exp(-((distance(x, y) / reach) ** 2))
    assert detector.read(seen(photo(extra=glint)))[name] == "unknown"


@pytest.mark.parametrize("blur", [2, 4, 7])
def test_a_blurred_led_is_never_dark(detector, blur):
    states = detector.read(seen(photo(LEDS).filter(ImageFilter.GaussianBlur(blur))))
    assert "dark" not in states.values()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda p: p.rotate(90, expand=True), "the picture's size changed from 420 × 300 to 300 ×"),
        (lambda p: p.convert("L").point(lambda v: 255 - v), "night mode"),
        (lambda p: p.rotate(180), "the view has moved or is covered"),
        (lambda p: p.point(lambda v: 0), "all black"),
    ],
)
def test_an_unreadable_picture_has_a_reason(detector, change, reason):
    reading = detector.examine(seen(change(photo())))
    assert reading.states == UNKNOWN
    assert reason in reading.reason
    assert detector.examine(seen(photo())).reason is None


def test_teaching_pictures_are_aligned_first():
    lit = {name: seen(moved(photo([name]), shift=(9, -6), turn=1.5)) for name in LEDS}
    detector = teach(seen(photo()), lit)
    for mix in MIXES:
        assert detector.read(seen(photo(mix))) == truth(mix)


def test_a_thing_that_moved_is_not_learnt_as_an_led():
    before, after = photo(), photo()
    before.paste("white", (200, 100, 230, 130))
    after.paste("white", (205, 100, 235, 130))
    with pytest.raises(NodeError, match="'a' does not line up"):
        teach(seen(before), {"a": seen(after)})


def test_a_preflight_that_no_one_movement_explains_is_refused():
    torn = photo(LEDS)
    torn.paste(torn.crop((0, 150, 400, 300)), (20, 150))
    learner = Learner(Lesson(bits=1, codes={"red": 1}))
    for pattern, image in enumerate([photo(), torn, photo(["red"]), photo()]):
        learner.add(pattern, seen(image))
    assert learner.finish().codes == ()
    assert "pattern 1 does not line up" in learner.problem
