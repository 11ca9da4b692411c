"""Where the API's tokens come from. Neither is an option, which other users could read."""

import os
import secrets
import tempfile
from pathlib import Path

from slotwatch_protocol import default_state_folder

from .._errors import InputError, RigError

TOKEN_VARIABLE = "SLOTWATCH_TOKEN"
READ_TOKEN_VARIABLE = "SLOTWATCH_READ_TOKEN"
_FILES = {TOKEN_VARIABLE: "token", READ_TOKEN_VARIABLE: "read-token"}


def token_file(state: Path | None, variable: str = TOKEN_VARIABLE) -> Path:
    """Return where the server keeps the token that it makes if `variable` is not set."""
    return (state or default_state_folder()) / _FILES[variable]


def given_token(variable: str = TOKEN_VARIABLE) -> str | None:
    """Return the token in the environment, if there is one."""
    text = os.environ.get(variable, "").strip()
    return _checked(text, variable) if text else None


def kept_token(path: Path, *, create: bool, variable: str = TOKEN_VARIABLE) -> str:
    """Return the token at `path`; with `create`, first make one that only its owner can read."""
    try:
        if create and not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
                print(secrets.token_urlsafe(32), file=file, flush=True)
                os.fsync(file.fileno())
            Path(file.name).replace(path)
        return _checked(path.read_text("utf-8-sig", errors="replace").strip(), str(path))
    except OSError as error:
        raise (RigError if create else InputError)(
            f"The token file {path} cannot be used: {error.strerror}. "
            f"Set {variable}, or give the server's --state."
        ) from None


def _checked(token: str, source: str) -> str:
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"{source} must hold the token as one line of ASCII text.")
    return token
