"""Makes a kept picture fit to be shown: small, and with its LEDs ringed and named."""

import io
from collections.abc import Mapping

from PIL import Image, ImageDraw, ImageFont

from ._vision import to_rgb

#: A fifth of the limit on a message, so that a status never waits long behind a picture.
MOST_BYTES = 200_000
_LEAST_SIDE, _MOST_SIDE = 640, 1280  # a small picture is enlarged, to leave room for the names
_RING_RADIUS = 16
_LONGEST_NAME = 24


def mark(jpeg: bytes, places: Mapping[str, tuple[float, float]]) -> bytes:
    """Return `jpeg` with a name at each place, given as shares of the width and the height."""
    image = Image.open(io.BytesIO(jpeg), formats=["JPEG"])
    scale = min(max(*image.size, _LEAST_SIDE), _MOST_SIDE) / max(image.size)
    size = _scaled(image.size, scale)
    image.draft("RGB", size)
    while True:
        marked = to_rgb(image).resize(size)
        for name, (across, down) in places.items():
            _ring(marked, name, across * marked.width, down * marked.height)
        encoded = io.BytesIO()
        marked.save(encoded, "JPEG", quality=80)
        if encoded.tell() <= MOST_BYTES:
            return encoded.getvalue()
        size = _scaled(size, 0.7)


def _scaled(size: tuple[int, int], scale: float) -> tuple[int, int]:
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def _ring(image: Image.Image, name: str, x: float, y: float) -> None:
    """Draw in white on black, which shows on any scene and is no LED's colour."""
    draw = ImageDraw.Draw(image)
    for radius, colour, width in ((_RING_RADIUS + 1, "black", 4), (_RING_RADIUS, "white", 2)):
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), outline=colour, width=width)
    label, font = _label(name), _font()
    _, _, right, bottom = draw.textbbox((0, 0), label, font=font)
    left = max(2, min(x - right / 2, image.width - right - 2))
    top = y + _RING_RADIUS + 4
    if top + bottom > image.height:
        top = y - _RING_RADIUS - 6 - bottom
    draw.rectangle((left - 3, top, left + right + 3, top + bottom + 3), fill="black")
    draw.text((left, top), label, fill="white", font=font)


def _label(name: str) -> str:
    """Spell a name in ASCII, which is all that Pillow's own fonts are sure to have."""
    label = name.encode("unicode_escape").decode()
    return label if len(label) <= _LONGEST_NAME else f"{label[: _LONGEST_NAME - 3]}..."


def _font() -> "ImageFont.ImageFont | ImageFont.FreeTypeFont":
    try:
        return ImageFont.load_default(15)
    except (TypeError, ImportError):  # before Pillow 10.1, or without FreeType, it has one size
        return ImageFont.load_default()
