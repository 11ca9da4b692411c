"""The detector's accuracy and cost, on a folder of `*_on.png` and `*_off.png` pictures.

Each shows two LEDs in the same state, one above row 138 and one below it.
"""

import io
import sys
from collections import Counter
from pathlib import Path
from statistics import median
from time import process_time
from timeit import timeit

from PIL import Image, ImageFilter

from slotwatch_node._vision import decode, teach


def jpeg(image, quality=90):
    """Encode a picture."""
    image.save(file := io.BytesIO(), "JPEG", quality=quality)
    return file.getvalue()


def gain(*gains):
    """Return a change that scales each channel."""
    return lambda image: image.point([min(255, round(v * g)) for g in gains for v in range(256)])


def join(top, bottom):
    """Take one LED from each picture."""
    image = bottom.copy()
    image.paste(top.crop((0, 0, top.width, 138)))
    return image


CHANGES = {
    "none": lambda image: image,
    "exposure -30%": gain(0.7, 0.7, 0.7),
    "exposure +30%": gain(1.3, 1.3, 1.3),
    "warm": gain(1.15, 1, 0.85),
    "cold": gain(0.85, 1, 1.15),
    "JPEG 40": lambda image: jpeg(image, 40),
    "blur 1.5": lambda image: image.filter(ImageFilter.GaussianBlur(1.5)),
    "moved 3, -3": lambda image: image.rotate(0, translate=(3, -3)),
    "covered": gain(0.05, 0.05, 0.05),
    "white-out": gain(8, 8, 8),
}


def main(folder):
    """Teach from the first picture of each state, and read the others."""
    (on, *ons), (off, *offs) = (
        [Image.open(file).convert("RGB") for file in sorted(folder.glob(f"*_{state}.png"))]
        for state in ("on", "off")
    )
    examples = {"a": join(on, off), "b": join(off, on)}
    detector = teach(decode(off), {name: decode(image) for name, image in examples.items()})
    cases = [(image, "lit", "lit") for image in ons] + [(image, "dark", "dark") for image in offs]
    for lit, dark in zip(ons, offs * len(ons), strict=False):
        cases += [(join(lit, dark), "lit", "dark"), (join(dark, lit), "dark", "lit")]
    for name, change in CHANGES.items():
        counts = Counter()
        for image, *truths in cases:
            states = detector.read(decode(change(image))).values()
            counts.update(f"{t} as {s}" for t, s in zip(truths, states, strict=True))
        print(name, dict(counts))

    def large(image):
        return jpeg(image.resize((2048, 1536)))

    detector = teach(decode(large(off)), {n: decode(large(i)) for n, i in examples.items()})
    frame = large(ons[0])
    jobs = lambda: detector.read(decode(frame)), lambda: Image.open(io.BytesIO(frame)).load()
    # In turns, so that a busy machine slows both alike.
    rounds = [[timeit(job, timer=process_time, number=1) for job in jobs] for _ in range(40)]
    ours, plain = map(median, zip(*rounds, strict=True))
    print(f"3 megapixels: {ours / plain:.2f} times its decoding", detector.read(decode(frame)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
