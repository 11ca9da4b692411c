"""Runs in the guest: has vivid show a shade in each slot, and prints what the node made of it.

Usage: show_shades.py REVISION SHADE...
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

BRIGHTNESS = {"dim": 64, "plain": 128, "bright": 192}  # each is about the picture's mean level
SLOT_SECONDS, LEAD_SECONDS, PATIENCE_SECONDS = 5, 5, 120
# These stand for the preflight, in which a node first opens its camera and lets it settle.
WARM_UP_SLOTS = 4


def shade_kept(slot):
    """Return the shade of the picture that the node kept, if it kept one."""
    for path in Path("/var/lib").glob(f"**/pictures/*-r/{slot}.jpg"):
        (mean,) = ImageStat.Stat(Image.open(path).convert("L")).mean
        return min(BRIGHTNESS, key=lambda shade: abs(BRIGHTNESS[shade] - mean))
    return None


def describe(result, grid):
    """Add the picture's shade to a result, and count its slot from the end of the warm-up."""
    facts = {"slot": result.slot - WARM_UP_SLOTS, "shade": shade_kept(result.slot)}
    if result.type == "observation":
        exposed_in = {grid.slot_at(moment.time) for moment in (result.start, result.end)}
        if exposed_in != {result.slot}:
            facts["quality"] = "exposed outside its slot"
    return result.model_dump() | facts


async def show(revision, shades):
    slots = WARM_UP_SLOTS + len(shades)
    async with Conductor("mqtt://127.0.0.1:1883") as conductor:
        await until(
            lambda: conductor.status and conductor.status.clock, timeout_seconds=PATIENCE_SECONDS
        )
        command = conductor.command = camera_command(
            slots, revision=revision, lead_seconds=LEAD_SECONDS, slot_seconds=SLOT_SECONDS
        )
        for slot, shade in enumerate(shades, WARM_UP_SLOTS):
            # As an LED does, the picture changes at the boundary: any older frame is wrong.
            await asyncio.sleep(command.grid.start + slot * SLOT_SECONDS - time.monotonic())
            change = ["v4l2-ctl", "--set-ctrl", f"brightness={BRIGHTNESS[shade]}"]
            await asyncio.to_thread(subprocess.run, change, check=True)
        await until(
            lambda: len(conductor.results(command)) >= slots,
            timeout_seconds=PATIENCE_SECONDS,
        )
        results = sorted(conductor.results(command), key=lambda result: result.slot)
    return [describe(result, command.grid) for result in results[WARM_UP_SLOTS:]]


if __name__ == "__main__":
    print(json.dumps(asyncio.run(show(int(sys.argv[1]), sys.argv[2:]))))
