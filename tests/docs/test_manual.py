"""The manual's examples run, its commands are real, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path
from textwrap import dedent

import pytest
import typer
from typer.testing import CliRunner

from slotwatch_controller._cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
RIG_FREE = {"init", "import", "show", "plan", "verify", "generate", "provision"}


def blocks(page, *languages):
    return [dedent(code) for kind, code in FENCE.findall(page.read_text()) if kind in languages]


def prose(page):
    return FENCE.sub("", page.read_text())


def arguments(line):
    """The words after `slotwatch`, up to a comment, a pipe or a redirection."""
    return shlex.split(re.split(r" (?:[|>]|&&) ", line)[0], comments=True)[1:]


def command_lines(page):
    """The `slotwatch` commands in fenced and indented blocks."""
    code = "\n".join(blocks(page, "sh", "console", "") + re.findall(r"(?m)^    .*", prose(page)))
    lines = re.findall(r"(?m)^ *(?:\$ )?(slotwatch .*)", code.replace("\\\n", " "))
    return [arguments(line) for line in lines]


def quick_lines(page):
    """Those that need no rig, and no file but an example or one that an earlier line wrote."""
    written = set()
    for words in command_lines(page):
        if words[0] not in RIG_FREE:
            continue
        outputs = {words[i + 1] for i, word in enumerate(words) if word in ("--out", "--plot")}
        files = {word for word in words if re.search(r"\.(toml|json|csv|tsv|xlsx)$", word)}
        if words[0] == "init":
            outputs = files or {"testbed.toml"}
        if all(file in written or file.startswith("examples/") for file in files - outputs):
            written |= outputs
            yield words


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def each(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


@pytest.fixture(scope="module")
def commands():
    own = typer.main.get_command(app)
    return {None: own, **own.commands}


def find(commands, words):
    return (commands[None], words) if words[0].startswith("-") else (commands[words[0]], words[1:])


@each(page for page in PAGES if command_lines(page))
def test_command_lines_parse(page, commands):
    for words in command_lines(page):
        command, rest = find(commands, words)
        if {"--help", "--version", "--install-completion", "--show-completion"} & set(rest):
            assert set(rest) <= options(command), words  # parsing these would carry them out
        else:
            command.make_context("slotwatch", rest)


def options(command):
    return {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))


@each(PAGES)
def test_commands_named_in_sentences_have_those_options(page, commands):
    for mention in re.findall(r"`slotwatch ([^`]+)`", prose(page)):
        command, rest = find(commands, mention.split())
        assert {word for word in rest if word.startswith("--")} <= options(command), mention


@each(page for page in PAGES if any(quick_lines(page)))
def test_quick_commands_succeed(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for words in quick_lines(page):
        hurry = ["--time-limit", "0.3"] if words[0] == "plan" else []
        result = CliRunner().invoke(app, words + hurry)
        assert result.exit_code == 0, (words, result.output)


@each(page for page in PAGES if blocks(page, "python"))
def test_python_examples_run(page):
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), {})


@each(PAGES)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@each(PAGES)
def test_source_paths_exist(page):
    folders = "benchmarks|controller|deploy|examples|ledpi|node|protocol|scheduler|sim|tests"
    for path in re.findall(rf"`((?:{folders})/[a-z0-9_/]+(?:/|\.[a-z]+))`", prose(page)):
        assert (ROOT / path).exists(), path


def test_the_readme_links_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
