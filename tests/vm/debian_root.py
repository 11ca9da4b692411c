"""Debian file trees, built from this machine's apt sources and kept between runs."""

import fcntl
import hashlib
import os
import platform
import shutil
import ssl
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).parents[2]
CACHE = Path("/var/cache/slotwatch-tests")
# All that changes from run to run is in /mnt, so that a cached disk stays good.
AGENT_UNIT = """\
[Service]
ExecStartPre=-mount -o ro /dev/vdb /mnt
ExecStart=python3 /mnt/guest/agent.py
"""


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, **options)


def output(*command):
    return run(*command, stdout=subprocess.PIPE, text=True).stdout


def listed(kind, role):
    """Return the `packages` or the `requirements` that the installer gives a role."""
    lines = (PROJECT / f"deploy/{kind}/{role}.txt").read_text().splitlines()
    return [name for line in lines if (name := line.partition("#")[0].strip())]


def cached(name, recipe, build):
    """Return a folder that `build(folder, scratch)` has filled, now or earlier, for `recipe`."""
    folder = CACHE / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}"
    CACHE.mkdir(exist_ok=True)
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests side by side need the same folder
        if not folder.exists():
            with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
                draft = Path(scratch) / "draft"
                draft.mkdir()
                build(draft, Path(scratch))
                draft.rename(folder)
    return folder


def bootstrap(tree, release, packages, *options):
    """Make `tree` a Debian system. The `options` are mmdebstrap's."""
    places = [Path("/etc/apt/sources.list"), Path("/etc/apt/sources.list.d/debian.sources")]
    sources = {tree.with_name(path.name): path.read_text() for path in places if path.exists()}
    own = platform.freedesktop_os_release()["VERSION_CODENAME"]
    for copy, text in sources.items():
        copy.write_text(text.replace(own, release))
    shared = ("Check-Date", "Check-Valid-Until", "http", "https")
    settings = output("apt-config", "dump", *(f"Acquire::{name}" for name in shared))
    run(
        *("mmdebstrap", "--dpkgopt=force-unsafe-io", *(f"--include={name}" for name in packages)),
        *(f"--aptopt={line}" for line in settings.splitlines()),
        *(*options, release, tree, *sources),
    )


def chroot(tree, script):
    """Run a shell script in `tree`, where pip trusts what this machine trusts."""
    shutil.copy(ssl.get_default_verify_paths().cafile, tree / "etc/host-ca.crt")
    shutil.copy("/etc/hosts", tree / "etc/hosts")
    passed = ("PIP_INDEX_URL", "http_proxy", "https_proxy", "no_proxy")
    environment = {name: os.environ[name] for name in passed if name in os.environ}
    environment |= {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "PIP_CERT": "/etc/host-ca.crt"}
    # The namespaces take the mount of /proc, and any process that is left, away with them.
    alone = ("unshare", "--pid", "--kill-child", "--mount-proc", f"--root={tree}")
    done = subprocess.run(
        [*alone, "sh", "-ec", script], env=environment, capture_output=True, text=True
    )
    print(f"# {script}\n{done.stdout}{done.stderr}", flush=True)
    assert done.returncode == 0, f"`{script}` ended with status {done.returncode}:\n{done.stderr}"


def add_release(source, files):
    """Put the installer and the wheel of the checkout `source` in the folder `files`."""
    shutil.copytree(source / "deploy", files / "deploy")
    run(sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--wheel-dir", files, source)


def make_disk(tree, image, *, size):
    run("mke2fs", "-q", "-F", "-t", "ext4", "-d", tree, image, size)
