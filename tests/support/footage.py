"""Pictures from live and dead cameras, a second apart, with clocks burnt in and compressed."""

import io
from fractions import Fraction

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

#: Each clock's left, top and height, as shares of the picture, its colour and its box's.
OVERLAYS = {
    "none": [],
    "top left": [(0.02, 0.02, 0.05, "white", None)],
    "bottom right": [(0.6, 0.92, 0.05, "white", "black")],
    "middle": [(0.3, 0.45, 0.08, "yellow", None)],
    "two": [(0.02, 0.9, 0.06, "black", "white"), (0.6, 0.03, 0.06, "white", None)],
    "bar": [(left, 0.9, 0.07, "white", "navy") for left in (0, 0.33, 0.66)],
    "large": [(0.02, 0.3, 0.3, "white", None)],
    "faint": [(0.4, 0.2, 0.04, (135, 135, 135), None)],
}


def room(size=(320, 240)):
    layout = np.random.default_rng(1)
    shade = Image.fromarray(layout.integers(60, 170, (6, 8, 3), np.uint8))
    image = shade.resize(size, Image.Resampling.BICUBIC)
    for _ in range(12):
        corner = layout.uniform(0, 0.9, 2) * size
        box = [*corner, *(corner + layout.uniform(0.04, 0.2, 2) * size)]
        ImageDraw.Draw(image).rectangle(box, tuple(layout.integers(30, 220, 3)))
    return _with_noise(image, 3, layout)


def wall(size=(320, 240)):
    """A bare wall, a little darker to one side."""
    shade = np.add.outer(np.linspace(0, 3, size[1]), np.linspace(150, 158, size[0]))
    return Image.fromarray(shade.astype(np.uint8)).convert("RGB")


def card(colour="grey", message="", size=(320, 240)):
    image = Image.new("RGB", size, colour)
    font = ImageFont.load_default(size[1] / 10)
    ImageDraw.Draw(image).text((size[0] / 2, size[1] * 0.7), message, "white", font, "mm")
    return image


def live(scene, noise=2.0, seed=0):
    """Yield `scene` for ever, with new noise each time."""
    random = np.random.default_rng(seed)
    while True:
        yield _with_noise(scene, noise, random)


def clipped(pictures, level):
    """Burn out, or black out, the upper two thirds of each picture."""
    for picture in pictures:
        picture.paste((level,) * 3, (0, 0, picture.width, picture.height * 2 // 3))
        yield picture


def stamped(pictures, overlay, fps=1):
    """Burn in a clock, whose every digit soon changes."""
    for number, picture in enumerate(pictures):
        minutes, seconds = divmod(20 * 3600 - 4 + number // fps, 60)
        text = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        copy = picture.copy()
        draw = ImageDraw.Draw(copy)
        for left, top, height, colour, box in OVERLAYS[overlay]:
            place = left * copy.width, top * copy.height
            font = ImageFont.load_default(height * copy.height)
            if box:
                draw.rectangle(draw.textbbox(place, text, font), box)
            draw.text(place, text, colour, font)
        yield copy


def encode(picture, quality):
    """Return a JPEG, or with no `quality` a PNG."""
    file = io.BytesIO()
    picture.save(file, "JPEG" if quality else "PNG", quality=quality, compress_level=1)
    return file.getvalue()


def h264(pictures, *, kilobits, fps, key_seconds, **options):
    """Encode `pictures` as a camera would, and yield the packets."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.pix_fmt, encoder.thread_count = "yuv420p", 1
    encoder.bit_rate, encoder.gop_size = kilobits * 1000, fps * key_seconds
    encoder.time_base, encoder.framerate = Fraction(1, fps), fps
    encoder.options = {"preset": "veryfast", "tune": "zerolatency", **options}
    for number, picture in enumerate(pictures):
        if not number:
            encoder.width, encoder.height = picture.size
        frame = av.VideoFrame.from_image(picture)
        frame.pts = number
        yield from encoder.encode(frame)


def through_h264(pictures, *, fps, **settings):
    """Encode `pictures`, and yield one decoded frame of each second."""
    decoder = av.CodecContext.create("h264", "r")
    for packet in h264(pictures, fps=fps, **settings):
        for frame in decoder.decode(packet):
            if frame.pts % fps == fps // 2:
                yield frame.to_image()


def _with_noise(image, noise, random):
    grain = noise * random.standard_normal((image.height, image.width, 1), np.float32)
    return Image.fromarray((np.asarray(image) + grain).round().clip(0, 255).astype(np.uint8))
