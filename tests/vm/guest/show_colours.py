"""Runs in the guest: has vivid show a colour in each slot, and prints what the node made of it.

Usage: show_colours.py REVISION COLOUR...
"""

import asyncio
import json
import subprocess
import sys
import time
from pathlib import Path

from PIL import Image, ImageStat

from support.conductor import Conductor, camera_command
from support.waiting import until

PATTERNS = {"red": 7, "green": 8, "blue": 9}  # vivid's numbers, in the order of a picture's bands
SLOT_SECONDS, LEAD_SECONDS, PATIENCE_SECONDS = 5, 5, 120
# These stand for the preflight, in which a node first opens its camera and lets it settle.
WARM_UP_SLOTS = 4


def colour_kept(slot):
    """Return the strongest colour of the picture that the node kept, if it kept one."""
    for path in Path("/var/lib").glob(f"**/pictures/*-r/{slot}.jpg"):
        means = ImageStat.Stat(Image.open(path)).mean
        return list(PATTERNS)[means.index(max(means))]
    return None


def describe(result, grid):
    """Add the picture's colour to a result, and count its slot from the end of the warm-up."""
    facts = {"slot": result.slot - WARM_UP_SLOTS, "colour": colour_kept(result.slot)}
    if result.type == "observation":
        exposed_in = {grid.slot_at(moment.time) for moment in (result.start, result.end)}
        if exposed_in != {result.slot}:
            facts["quality"] = "exposed outside its slot"
    return result.model_dump() | facts


async def show(revision, colours):
    slots = WARM_UP_SLOTS + len(colours)
    async with Conductor("mqtt://127.0.0.1:1883") as conductor:
        await until(
            lambda: conductor.status and conductor.status.clock, timeout_seconds=PATIENCE_SECONDS
        )
        command = conductor.command = camera_command(
            slots, revision=revision, lead_seconds=LEAD_SECONDS, slot_seconds=SLOT_SECONDS
        )
        for slot, colour in enumerate(colours, WARM_UP_SLOTS):
            # As an LED does, the picture changes at the boundary: any older frame is wrong.
            await asyncio.sleep(command.grid.start + slot * SLOT_SECONDS - time.monotonic())
            change = ["v4l2-ctl", "--set-ctrl", f"test_pattern={PATTERNS[colour]}"]
            await asyncio.to_thread(subprocess.run, change, check=True)
        await until(
            lambda: len(conductor.results(command)) >= slots,
            timeout_seconds=PATIENCE_SECONDS,
        )
        results = sorted(conductor.results(command), key=lambda result: result.slot)
    return [describe(result, command.grid) for result in results[WARM_UP_SLOTS:]]


if __name__ == "__main__":
    print(json.dumps(asyncio.run(show(int(sys.argv[1]), sys.argv[2:]))))
