"""The sdist and the wheel built from it; that wheel and a git URL at work outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not os.environ.get("SLOTWATCH_TEST_WHEEL"), reason="run by `make wheel-check`"
)

ROOT = Path(__file__).parents[2]
PACKAGES = sorted(path.parent for path in ROOT.glob("*/slotwatch_*/__init__.py"))
FOLDERS = ("benchmarks", "deploy", "docs", "examples", "tests")
FILES = (
    ".gitignore",
    "LICENSE",
    "Makefile",
    "PKG-INFO",
    "README.md",
    "constraints.txt",
    "pyproject.toml",
)
WHEEL_SUFFIXES = {
    ".css",
    ".csv",
    ".dxf",
    ".html",
    ".j2",
    ".js",
    ".json",
    ".py",
    ".svg",
    ".toml",
    ".typed",
    ".yml",
}


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def sources(folder):
    """Return the files under a folder, relative to it, but for caches and hidden files."""
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        str(file)
        for file in files
        if not any(part.startswith((".", "__pycache__")) for part in file.parts)
    }


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    # Asked for neither by name, `build` makes the sdist and then the wheel from it.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    return folder


@pytest.fixture(scope="module", params=["wheel", "git"])
def scripts(request, dist, tmp_path_factory):
    """Return the `bin` of a new venv that has the wheel or HEAD, and borrows our dependencies."""
    if request.param == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not in git")
    home = tmp_path_factory.mktemp("venv")
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/python*/site-packages")
    # Python reads no .pth file in a folder added this way, so the checkout stays off the path.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    source = f"git+{ROOT.as_uri()}" if request.param == "git" else next(dist.glob("*.whl"))
    pip = (sys.executable, "-m", "pip", "--python", home / "bin/python")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run(*pip, "install", *offline, "--ignore-installed", source, cwd=home)
    return home / "bin"


def test_the_sdist_holds_the_sources_and_nothing_else(dist):
    (sdist,) = dist.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    folders = {*FOLDERS, *(package.parent.name for package in PACKAGES)}
    assert names == {*FILES, *(f"{top}/{name}" for top in folders for name in sources(ROOT / top))}


def test_the_wheel_holds_the_packages_and_examples_and_nothing_else(dist):
    (wheel,) = dist.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    share = "-".join(wheel.name.split("-")[:2]) + ".data/data/share/slotwatch"
    assert names == {
        *(f"{package.name}/{name}" for package in PACKAGES for name in sources(package)),
        *(f"{package.name}/py.typed" for package in PACKAGES),
        *(f"{share}/examples/{name}" for name in sources(ROOT / "examples")),
        f"{share}/testbed.schema.json",
    }
    assert not [name for name in names if Path(name).suffix not in WHEEL_SUFFIXES]


def test_every_package_is_imported_from_the_new_venv(scripts, tmp_path):
    code = "import sys, importlib.util as u; [print(u.find_spec(n).origin) for n in sys.argv[1:]]"
    found = run(scripts / "python", "-c", code, *(each.name for each in PACKAGES), cwd=tmp_path)
    assert [Path(line).is_relative_to(scripts.parent) for line in found.splitlines()] == [True] * 6


def test_the_demo_passes_and_writes_its_report(scripts, tmp_path):
    demo = ("demo", "--slots", "8", "--json", "--out", "out")
    result = json.loads(run(scripts / "slotwatch", *demo, cwd=tmp_path))
    assert result["verdict"] == "pass"
    assert result["events"]["captured"] > 0
    (page,) = (tmp_path / "out").glob("*.html")
    assert result["run"] in page.read_text(encoding="utf-8")
