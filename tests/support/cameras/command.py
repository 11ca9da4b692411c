"""A command that prints the picture in a file."""

import shlex
from contextlib import contextmanager
from types import SimpleNamespace


@contextmanager
def staged(tmp_path):
    file, away = tmp_path / "the picture.png", tmp_path / "away.png"
    yield SimpleNamespace(
        address=f"command:cat {shlex.quote(str(file))}",
        show=lambda image: image.save(file),
        unplug=lambda: file.rename(away),
        replug=lambda: away.rename(file),
    )
