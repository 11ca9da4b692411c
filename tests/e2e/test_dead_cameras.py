"""A dead camera's server may go on answering, with a clock burnt in. That earns no `pass`."""

from contextlib import ExitStack
from itertools import repeat

import pytest

from support.cameras.snapshot import serving
from support.footage import card, encode, live, room, stamped
from support.rigs import missed_windows


def _snapshots(pictures):
    def answer(request, _camera):
        jpeg = encode(next(pictures), 80)
        request.begin({"Content-Type": "image/jpeg", "Content-Length": len(jpeg)})
        request.wfile.write(jpeg)

    return serving(answer)


@pytest.mark.parametrize(
    ("scenes", "verdict", "missed"),
    [
        ((live(room()), live(room())), "pass", set()),
        ((repeat(room()), repeat(card("grey", "No signal"))), "fail", set(range(9))),
    ],
    ids=["alive", "frozen and carded"],
)
def test_only_live_cameras_pass_under_a_clock(rig, scenes, verdict, missed):
    with ExitStack() as stack:
        for name, scene in zip(("cam1", "cam2"), scenes, strict=True):
            server = stack.enter_context(_snapshots(stamped(scene, "top left")))
            rig.camera(name, address=server.address)
        rig.camera("spare")
        report = rig.run("--events", "none", "--slots", 12).ends_with(0, 1, 3).json()
    assert report["verdict"] == verdict
    # Only cam1 sees b, and only cam2 sees c. Not even their first frames may count.
    assert missed_windows(report, "b") == missed_windows(report, "c") == missed
