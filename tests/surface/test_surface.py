"""The public surface is as its list says, and holds all that the first release had."""

import difflib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from list_surface import breaks, read

from support.releases import CURRENT, FIRST_COMMIT, unpack

LIST = Path(__file__).with_name("surface.txt")


def surface_of(release):
    script = [sys.executable, LIST.with_name("list_surface.py")]
    environment = os.environ | release.environment
    return subprocess.run(
        script, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def test_the_list_is_true():
    lines = LIST.read_text().splitlines(), surface_of(CURRENT).splitlines()
    if changes := "\n".join(difflib.unified_diff(*lines, "listed", "found", n=0, lineterm="")):
        pytest.fail(f"{changes}\nIf that is meant, run `make surface`.", pytrace=False)


def test_nothing_of_the_first_release_is_broken(tmp_path):
    old = read(surface_of(unpack(FIRST_COMMIT, tmp_path)))
    # Its manual called this group private. That it is there shows whose surface was listed.
    del old["entry point slotwatch.rigs simulated"]
    assert breaks(old, read(LIST.read_text())) == []


@pytest.mark.parametrize(
    ("new", "found"),
    [
        ("f: function\nf > a: position 0; default 1\nf > b\ng\ng > c: required", []),
        ("f: function", ["f > a is gone"]),
        ("f: function\nf > a: position 1; default 1", ['f > a lost "position 0"']),
        ("f: function\nf > a: position 0; default 2", ['f > a lost "default 1"']),
        (
            "f: function\nf > a: position 0; default 1\nf > b: required",
            ["f > b has become required"],
        ),
    ],
)
def test_only_additions_that_a_caller_may_ignore_are_no_break(new, found):
    assert breaks(read("f: function\nf > a: position 0; default 1"), read(new)) == found
