"""The `pictures` command."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError, RigError
from .._reports.terminal import (
    CountProgress,
    counted,
    out,
    print_json,
    printable,
    shown_time,
    shown_times,
    warn,
)
from ._moments import read_moment
from ._options import BrokerOption, ConfigOption, JsonFlag, ServerOption, StateOption

if TYPE_CHECKING:
    from .._runs import Frame

_WHEN = 'a duration ago, as "2h", or a date and time, as "2026-01-05 09:30".'
_TROUBLES = {
    "reduced": "{camera} could send only scaled and marked copies of {pictures} ({times}). "
    "Upgrade its node, and run this again.",
    "removed": "{camera} no longer has {pictures} ({times}): its quota removed them, or it could "
    "not keep them.",
    "unsent": "{camera} did not answer, and could not send {pictures} ({times}). "
    "Run this again when it is online.",
    "unreported": "{camera} was to take {pictures} of which it has reported nothing ({times}). "
    "It was offline, and may yet hand them in.",
}


def pictures(
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="Save those of every camera that covers it.")
    ] = None,
    camera: Annotated[str | None, typer.Option(metavar="NAME", help="Save this camera's.")] = None,
    since: Annotated[str | None, typer.Option(metavar="WHEN", help=f"From {_WHEN}")] = None,
    until: Annotated[str | None, typer.Option(metavar="WHEN", help=f"Up to {_WHEN}")] = None,
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", file_okay=False, help="Where to save them.")
    ] = Path("pictures"),
    server: ServerOption = None,
    config: ConfigOption = None,
    broker: BrokerOption = None,
    state: StateOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Save a target's or a camera's pictures between two times, as the cameras took them."""
    import asyncio

    from .. import _runs as runs

    if (target is None) == (camera is None):
        raise InputError("give either --target or --camera")
    if server is not None and (config or broker):
        raise InputError("a server has its own broker: leave out --config and --broker")
    now = time.time()
    query = runs.FrameQuery(
        runs.Subject(target, camera),
        None if since is None else read_moment("--since", since, now, latest=False),
        None if until is None else read_moment("--until", until, now, latest=True),
    )

    async def save() -> tuple[runs.FrameList, dict[runs.Fate, list["Frame"]]]:
        if server is None:
            opening = runs.direct_source(query, runs.find_broker(config, broker), config, state)
        else:
            opening = runs.served_source(query, server, state)
        async with opening as (listed, fetch):
            with CountProgress("pictures checked", len(listed.frames)) as progress:
                saved = runs.PictureFolder(folder)
                return listed, await runs.download(listed.frames, fetch, saved, progress.advance)

    listed, fates = asyncio.run(save())
    saved, present = len(fates["saved"]), len(fates["present"])
    troubles = {
        **{str(fate): each for fate, each in fates.items()},
        "unreported": listed.unreported,
    }
    spans = {kind: list(_spans(troubles.get(kind, ()))) for kind in _TROUBLES}
    _warn(spans, listed.dropped_until)
    if as_json:
        counts = {"folder": str(folder), "saved": saved, "present": present}
        print_json(counts | spans | {"dropped_until": listed.dropped_until})
    elif listed.frames:
        held = saved + present + len(fates["reduced"])
        out.print(
            f"{printable(str(folder))} holds {held:,} of {counted(len(listed.frames), 'picture')}"
            + (f"; it had {present:,} already" if present else "")
        )
    else:
        out.print(f"No picture of the {query.subject} was reported in that time.")
    if fates["unsent"]:
        raise typer.Exit(RigError.exit_status)


def _spans(frames: Sequence["Frame"]) -> Iterator[dict[str, Any]]:
    """Yield for each camera how many of `frames` are its own, and their first and last times."""
    times = defaultdict(list)
    for frame in frames:
        times[frame.camera].append(frame.time)
    for camera, own in sorted(times.items()):
        yield {"camera": camera, "count": len(own), "first": min(own), "last": max(own)}


def _warn(spans: Mapping[str, Sequence[Mapping[str, Any]]], dropped_until: float | None) -> None:
    if dropped_until is not None:
        warn(
            f"Results before {shown_time(dropped_until)} were dropped for their age, so their "
            "pictures cannot be found."
        )
    for kind, text in _TROUBLES.items():
        for span in spans[kind]:
            number, times = (
                counted(span["count"], "picture"),
                shown_times(span["first"], span["last"]),
            )
            warn(text.format(camera=printable(span["camera"]), pictures=number, times=times))
