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
README, INDEX = ROOT / "README.md", ROOT / "docs/README.md"
PAGES = [README, *sorted(INDEX.parent.glob("*.md"))]
PATH = [INDEX.with_name(f"{name}.md") for name in ("demo", "site", "hardware", "service", "pytest")]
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


def saved_files(page):
    """The blocks that the reader is told to save, by the name of the file."""
    saving = r"Save\sthis\sas\s`([^`]+)`.*?^```\w+\n(.*?)^```$"
    return dict(re.findall(saving, page.read_text(), re.MULTILINE | re.DOTALL))


def quick_lines(page):
    """Those that need no rig, and no file but an example or one that the page has made."""
    written = set(saved_files(page))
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


def links(page):
    return re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def each(pages):
    return pytest.mark.parametrize(
        "page", list(pages), ids=lambda page: str(page.relative_to(ROOT))
    )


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


@pytest.mark.slow
@each(page for page in PAGES if any(quick_lines(page)))
def test_quick_commands_succeed(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, text in saved_files(page).items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    for words in quick_lines(page):
        hurry = ["--time-limit", "0.3"] if words[0] == "plan" else []
        result = CliRunner().invoke(app, words + hurry)
        assert result.exit_code == 0, (words, result.output)
    if "rig.toml" in saved_files(page):
        named = re.findall(r"\brig/[\w/]+\.(?:toml|conf)", "".join(blocks(page, "sh")))
        assert named
        assert [name for name in named if not (tmp_path / name).exists()] == []


@each(page for page in PAGES if blocks(page, "python"))
def test_python_examples_run(page):
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), {})


@each(PAGES)
def test_links_resolve(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@each(PAGES)
def test_source_paths_exist(page):
    folders = "benchmarks|controller|deploy|examples|ledpi|node|protocol|scheduler|sim|tests"
    for path in re.findall(rf"`((?:{folders})/[a-z0-9_/]+(?:/|\.[a-z]+))`", prose(page)):
        assert (ROOT / path).exists(), path


@each([README, INDEX])
def test_every_page_is_listed(page):
    linked = {page.parent / link for link in links(page)}
    assert set(PAGES) - linked - {README, page} == set()


def test_each_page_of_the_path_leads_to_the_next():
    assert [links(page)[-1] for page in PATH[:-1]] == [page.name for page in PATH[1:]]


def test_pages_named_in_code_exist():
    folders = ("controller", "deploy", "examples", "ledpi", "node", "protocol", "scheduler", "sim")
    suffixes = {".py", ".sh", ".toml", ".yml", ".conf", ".env", ".service", ".js", ".html"}
    files = [f for folder in folders for f in (ROOT / folder).rglob("*") if f.suffix in suffixes]
    named = {name for f in files for name in re.findall(r"docs/\w+\.md", f.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
