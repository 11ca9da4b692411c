"""What the detector's benchmark does to pictures: changes of view and light, and covers."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFilter


def jpeg(image, quality=90):
    """Encode a picture."""
    image.save(file := io.BytesIO(), "JPEG", quality=quality)
    return file.getvalue()


def gain(image, *gains):
    """Scale each channel."""
    return image.point([min(255, round(v * g)) for g in gains for v in range(256)])


def moved(image, chance, *, shift=0, turn=0, zoom=0):
    """Move a picture by half to all of each amount, in any direction."""
    turn, zoom = (chance.choice((-1, 1)) * chance.uniform(0.5, 1) * most for most in (turn, zoom))
    way, shift = chance.uniform(0, math.tau), chance.uniform(0.5, 1) * shift
    cos, sin = (f(math.radians(turn)) / (1 + zoom) for f in (math.cos, math.sin))
    x, y = image.width / 2, image.height / 2
    across = x - cos * x - sin * y + shift * math.cos(way)
    down = y + sin * x - cos * y + shift * math.sin(way)
    terms = cos, sin, across, -sin, cos, down
    return image.transform(image.size, Image.Transform.AFFINE, terms, Image.Resampling.BICUBIC)


def resized(image, chance):
    """Give a picture another size."""
    scale = chance.choice((0.67, 1.5, 2))
    return image.resize((round(scale * image.width), round(scale * image.height)))


def noisy(image, chance):
    """Add a sensor's noise."""
    levels = np.random.default_rng(chance.getrandbits(32)).normal(image, 8)
    return Image.fromarray(levels.clip(0, 255).astype(np.uint8))


CHANGES = {
    "shift to 30 pixels": lambda i, c: moved(i, c, shift=30),
    "turn to 4 degrees": lambda i, c: moved(i, c, turn=4),
    "zoom to 5%": lambda i, c: moved(i, c, zoom=0.05),
    "half the light": lambda i, c: gain(i, 0.5, 0.5, 0.5),
    "all four, milder": lambda i, c: gain(moved(i, c, shift=15, turn=2, zoom=0.03), 0.7, 0.7, 0.7),
    "exposure +30%": lambda i, c: gain(i, 1.3, 1.3, 1.3),
    "warm or cold": lambda i, c: gain(i, *c.choice(((1.15, 1, 0.85), (0.85, 1, 1.15)))),
    "JPEG 40": lambda i, c: Image.open(io.BytesIO(jpeg(i, 40))),
    "blur 1.5": lambda i, c: i.filter(ImageFilter.GaussianBlur(1.5)),
    "noise": noisy,
    "another size": resized,
    "night mode": lambda i, c: gain(i.convert("L"), c.uniform(0.6, 1.2)),
}


def patch(colour):
    """Return a cover of one colour, round or square. With no colour, it has that of the wall."""

    def cover(image, x, y, radius, chance):
        box = [round(v) for v in (x - radius, y - radius, x + radius, y + radius)]
        wall = np.median(image.crop(box).resize((9, 9)), axis=(0, 1)).astype(int)
        draw = ImageDraw.Draw(image := image.copy())
        chance.choice((draw.rectangle, draw.ellipse))(box, colour or tuple(wall))
        return image

    return cover


def reflection(image, x, y, radius, chance):
    """Add a soft white glint."""
    rows, columns = np.indices((image.height, image.width))
    glint = chance.uniform(120, 300) * np.exp(-((np.hypot(columns - x, rows - y) / radius) ** 2))
    return Image.fromarray((image + glint[..., None]).clip(0, 255).astype(np.uint8))


COVERS = {
    "white cover": patch((255, 255, 255)),
    "paper": patch((225, 220, 205)),
    "hand": patch((215, 155, 125)),
    "dark cover": patch((25, 22, 20)),
    "wall-coloured cover": patch(None),
    "reflection": reflection,
}
