"""The detector's accuracy and cost, on photographs of real LEDs.

FOLDER holds `*_on.png` and `*_off.png`, each with two LEDs in the same state, one above row 138
and one below it. Each `FOLDER/series/*/cases.json` names a series' teaching pictures (`dark`,
`lit`) and the true states in its other `images`. It runs on earlier releases too.
"""

import argparse
import io
import json
import multiprocessing
import random
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median
from time import process_time
from timeit import timeit

import numpy as np
from detector_changes import CHANGES, COVERS, jpeg
from PIL import Image

from slotwatch_node import NodeError
from slotwatch_node._vision import Learner, decode, teach
from slotwatch_protocol import Lesson


def load(file):
    """Read a picture."""
    return Image.open(file).convert("RGB")


def join(top, bottom):
    """Take one LED from each picture."""
    image = bottom.copy()
    image.paste(top.crop((0, 0, top.width, 138)))
    return image


def all_series(folder):
    """Give each series' name, dark picture, lit pictures, and cases with their true states."""
    (on, *ons), (off, *offs) = (
        [load(file) for file in sorted(folder.glob(f"*_{state}.png"))] for state in ("on", "off")
    )
    cases = [(image, {"a": "lit", "b": "lit"}) for image in ons]
    cases += [(image, {"a": "dark", "b": "dark"}) for image in offs]
    for lit, dark in zip(ons, offs, strict=False):
        cases += [(join(lit, dark), {"a": "lit", "b": "dark"})]
        cases += [(join(dark, lit), {"a": "dark", "b": "lit"})]
    yield "raspberry-pi", off, {"a": join(on, off), "b": join(off, on)}, cases
    for file in sorted(folder.glob("series/*/cases.json")):
        listed, here = json.loads(file.read_text()), file.parent
        lit = {name: load(here / picture) for name, picture in listed["lit"].items()}
        cases = [(load(here / picture), truth) for picture, truth in listed["images"].items()]
        yield here.name, load(here / listed["dark"]), lit, cases


def score(states, truth):
    """Count readings as right, unknown or wrong."""
    return Counter(
        "unknown" if states[name] == "unknown" else "right" if states[name] == state else "wrong"
        for name, state in truth.items()
    )


def led_at(detector, name, dark, lit):
    """Return an LED's centre and radius in pixels, going by where its picture is much brighter."""
    x, y = np.multiply(detector.locate(decode(lit))[name], lit.size)
    rows, columns = np.indices((lit.height, lit.width))
    rise = (np.asarray(lit, float) - np.asarray(dark)).max(axis=2)
    rise *= np.hypot(columns - x, rows - y) < 25
    return x, y, max(3, np.sqrt((rise > 0.6 * rise.max()).sum() / np.pi))


def stays(place, image, change, seed):
    """Say whether a change leaves the LED at `place` in the picture, 5 pixels from its border."""
    marker = Image.new("RGB", image.size)
    x, y = np.multiply(place, image.size).astype(int).tolist()
    marker.paste("white", (x - 2, y - 2, x + 3, y + 3))
    marker = change(marker, random.Random(seed)).convert("L")
    return np.max(marker.crop((7, 7, marker.width - 7, marker.height - 7))) > 90


def trials(detector, dark, lit, cases, chance, count):
    """Give the kind, picture and true states of each trial. A covered LED's is `unknown`."""
    none_lit = dict.fromkeys(lit, "dark")
    taught = [(dark, none_lit)] + [(lit[name], none_lit | {name: "lit"}) for name in lit]
    # Changes are made to pictures that are read rightly as they are, to measure the change alone.
    sound = taught + [
        (image, truth)
        for image, truth in cases
        if np.mean(image) > np.mean(dark) / 2 and detector.read(decode(image)) == truth
    ]
    for kind, change in CHANGES.items():
        for image, truth in chance.choices(sound, k=count):
            seed, places = chance.random(), detector.locate(decode(image))
            kept = {name: truth[name] for name in truth if stays(places[name], image, change, seed)}
            yield kind, change(image, random.Random(seed)), kept
    for name in lit:
        x, y, radius = led_at(detector, name, dark, lit[name])
        for kind, cover in COVERS.items():
            for size in (1.3, 2, 3, 6):
                yield kind, cover(dark, x, y, size * radius, chance), {name: "unknown"}


def accuracy(folder, seed, count):
    """Print the readings of each series as it is, and then of each kind of change."""
    table = defaultdict(Counter)
    for series, dark, lit, cases in all_series(folder):
        try:
            detector = teach(decode(dark), {name: decode(image) for name, image in lit.items()})
        except NodeError as error:
            print(f"{series}: refused: {error}")
            continue
        counts = sum((score(detector.read(decode(i)), truth) for i, truth in cases), Counter())
        print(f"{series}: {dict(counts)}")
        for kind, image, truth in trials(detector, dark, lit, cases, random.Random(seed), count):
            states = detector.read(decode(jpeg(image)))
            if kind in COVERS:
                table[kind].update(states[name] for name in truth)
            else:
                table[kind] += score(states, truth)
    for kind, counts in table.items():
        share = "" if kind in COVERS else f"{counts['right'] / counts.total():.1%} right"
        print(f"{kind:24}{share:14}{dict(counts)}")


def node_megabytes(patterns, later):
    """Learn and read as a node does, in a process of its own, and return its peak memory."""
    import slotwatch_node._daemon  # noqa: F401 (a node's memory includes its imports)

    learner = Learner(Lesson(bits=2, codes={"a": 1, "b": 2}))
    for pattern, frame in enumerate(patterns):
        learner.add(pattern, decode(frame))
    learner.finish().read(decode(later))
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def cost(folder):
    """Print the time of a reading beside that of decoding, and a node's peak memory."""
    on, off = (load(min(folder.glob(f"*_{state}.png"))) for state in ("on", "off"))
    for size in ((160, 120), (640, 480), (2048, 1536)):
        dark, a, b, frame = (jpeg(i.resize(size)) for i in (off, join(on, off), join(off, on), on))
        moved = jpeg(on.resize(size).rotate(3, Image.Resampling.BILINEAR))
        detector = teach(decode(dark), {"a": decode(a), "b": decode(b)})
        jobs = (
            lambda: detector.read(decode(frame)),  # noqa: B023
            lambda: Image.open(io.BytesIO(frame)).load(),  # noqa: B023
        )
        # In turns, so that a busy machine slows both alike.
        rounds = [[timeit(job, timer=process_time, number=1) for job in jobs] for _ in range(20)]
        ours, plain = map(median, zip(*rounds, strict=True))
        began = process_time()
        detector.read(decode(moved))
        search = process_time() - began
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            peak = pool.apply(node_megabytes, ([dark, frame, a, b, b, a], moved))
        print(
            f"{size}: steady {ours * 1000:.1f} ms ({ours / plain:.2f} times its decoding), "
            f"just moved {search * 1000:.0f} ms, peak memory {peak:.0f} MB"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=4, help="pictures a change, in each series")
    parser.add_argument("--cost", action="store_true", help="measure time and memory instead")
    options = parser.parse_args()
    if options.cost:
        cost(options.folder)
    else:
        accuracy(options.folder, options.seed, options.count)
