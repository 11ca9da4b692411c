"""The installed programs, as a shell and a terminal meet them."""

import os
import pty
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = Path(sys.executable).parent
COLOUR = re.compile(r"\x1b\[(?:\d+;)*(?:[349][0-8]|10[0-7])(?:;\d+)*m")
NUMERIC = {"av", "matplotlib", "numba", "numpy", "openpyxl", "PIL", "scipy", "shapely"}
WEB = {"aiomqtt", "fastapi", "httpx", "jinja2", "paho", "starlette", "uvicorn"}
ENVIRONMENT = {"PATH": f"{SCRIPTS}:{os.defpath}", "TERM": "xterm-256color", "LANG": "C.UTF-8"}


def piped(*command, **variables):
    return subprocess.run(
        command, env=ENVIRONMENT | variables, capture_output=True, text=True, timeout=60
    )


def on_terminal(*command, **variables):
    ours, theirs = pty.openpty()
    output = b""
    with subprocess.Popen(command, env=ENVIRONMENT | variables, stdout=theirs, stderr=theirs):
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 65536):
                output += chunk
    os.close(ours)
    return output.decode()


@pytest.mark.parametrize("program", ["slotwatch", "slotwatch-node", "slotwatch-ledpi"])
def test_version(program):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    done = piped(program, "--version")
    assert (done.returncode, done.stdout) == (0, f"{program} {version}\n")


def test_help_loads_no_numeric_or_web_library():
    done = piped("slotwatch", "--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.returncode == 0
    assert "typer" in loaded
    assert "demo" in done.stdout
    assert not loaded & (NUMERIC | WEB)


@pytest.mark.parametrize("arguments", [["--help"], ["init", "/"]], ids=["help", "error"])
def test_colour_is_for_a_terminal_without_no_color(arguments):
    command = ("slotwatch", *arguments)
    assert COLOUR.search(on_terminal(*command))
    plain = on_terminal(*command, NO_COLOR="1")
    assert "testbed" in plain
    assert not COLOUR.search(plain)
    done = piped(*command)
    assert "testbed" in done.stdout + done.stderr
    assert "\x1b" not in done.stdout + done.stderr


def test_a_piped_table_is_plain():
    done = piped("slotwatch", "show", ROOT / "examples/paper.toml")
    assert "cam1" in done.stdout
    assert "\x1b" not in done.stdout


def test_bash_completes_commands_and_options():
    script = """
        eval "$(slotwatch --show-completion)"
        COMP_WORDS=(slotwatch de) COMP_CWORD=1
        _slotwatch_completion slotwatch; echo "${COMPREPLY[@]}"
        COMP_WORDS=(slotwatch plan --alg) COMP_CWORD=2
        _slotwatch_completion slotwatch; echo "${COMPREPLY[@]}"
    """
    done = piped("bash", "-c", script)
    assert done.stdout.split() == ["demo", "--algorithm"], done.stderr
