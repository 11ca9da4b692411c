"""Turns what a camera gave into small, smoothed pixels, and refuses what is damaged."""

import hashlib
import io
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter, UnidentifiedImageError

from .._errors import CameraError

Levels = NDArray[np.float32]
Places = NDArray[np.intp]

_FORMATS = ("JPEG", "PNG", "BMP", "PPM", "WEBP", "TIFF", "GIF")
_LARGEST_PIXELS = 70_000_000
_MOST_PIXELS = 640 * 480  # bounds a node's time and memory, whatever its camera
_BLACK_LEVEL = 24
_WHITE_LEVEL = 240
_WHITE_SHARE = 0.95
_END_OF_JPEG = b"\xff\xd9"
_JPEG_FILL = (128, 128, 128)


@dataclass(frozen=True, eq=False)
class Picture:
    """A decoded picture.

    `source` and `size` (width, height) are as the camera gave them. `rgb` and `grey` are scaled
    down and smoothed. `unsmoothed` is grey too, and keeps the noise. `digest` is the same for a
    repeated picture.
    """

    source: Image.Image | bytes
    size: tuple[int, int]
    rgb: NDArray[np.uint8]
    grey: NDArray[np.uint8]
    unsmoothed: Image.Image
    digest: bytes
    exposure_fault: Literal["black", "white"] | None


def decode(source: Image.Image | bytes) -> Picture:
    """Decode a frame's picture. Raise `CameraError` if it is not a whole picture."""
    try:
        size, image = _open(source)
        pixels = image.tobytes()
        if isinstance(source, bytes) and _ends_early(source, pixels):
            raise OSError("the JPEG is truncated")
    except CameraError:
        raise
    except UnidentifiedImageError:
        raise CameraError(
            f"the camera sent something that is not a picture ({', '.join(_FORMATS)}); "
            "check its address and its format"
        ) from None
    except Exception as error:  # Pillow's decoders share no exception class
        raise CameraError(
            f"the camera sent a damaged picture ({error}); check its cable or its network"
        ) from error
    smooth = image.filter(ImageFilter.BoxBlur(1))
    rgb, grey = np.asarray(smooth), np.asarray(smooth.convert("L"))
    digest = hashlib.sha256(pixels).digest()
    return Picture(source, size, rgb, grey, image.convert("L"), digest, _exposure_fault(grey))


def to_rgb(image: Image.Image) -> Image.Image:
    """Return `image` with three channels of eight bits."""
    if image.mode.startswith("I"):  # sixteen bits, which Pillow would clip instead of scaling
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    return image if image.mode == "RGB" else image.convert("RGB")


def _open(source: Image.Image | bytes) -> tuple[tuple[int, int], Image.Image]:
    """Return the picture's own size, and the picture scaled down by a power of two."""
    image = (
        Image.open(io.BytesIO(source), formats=_FORMATS) if isinstance(source, bytes) else source
    )
    width, height = image.size
    if not width or not height:
        raise OSError("it has no pixels")
    if width * height > _LARGEST_PIXELS:  # known from the header, before any memory is taken
        raise CameraError(
            f"the picture has {width} × {height} pixels, and the limit is {_LARGEST_PIXELS:,}; "
            "set the camera to a lower resolution"
        )
    factor = 1
    while width * height > _MOST_PIXELS * factor**2:
        factor *= 2
    if factor > 1 and isinstance(source, bytes):
        # A JPEG decoder can scale as it goes, and then never holds the full picture.
        image.draft("RGB", (max(width // factor, 1), max(height // factor, 1)))
    image = to_rgb(image)
    remaining = round(image.width / math.ceil(width / factor))
    return (width, height), image.reduce(remaining) if remaining > 1 else image


def _ends_early(encoded: bytes, pixels: bytes) -> bool:
    """Spot a JPEG that was cut short and then closed, which decoders pad with grey in silence.

    The scene may really be grey. But only a decoder that ran short will use more data if given it.
    """
    if not encoded.startswith(b"\xff\xd8") or tuple(pixels[-3:]) != _JPEG_FILL:
        return False
    body, _, _ = encoded.rpartition(_END_OF_JPEG)
    return _open(body + bytes(range(255)) + _END_OF_JPEG)[1].tobytes() != pixels


def _exposure_fault(grey: NDArray[np.uint8]) -> Literal["black", "white"] | None:
    if grey.max() < _BLACK_LEVEL:
        return "black"
    if np.count_nonzero(grey >= _WHITE_LEVEL) >= _WHITE_SHARE * grey.size:
        return "white"
    return None
