"""Where the API's token comes from. It is never an option, which other users could read."""

import os
import secrets
import tempfile
from pathlib import Path

from slotwatch_protocol import default_state_folder

from .._errors import InputError, RigError

TOKEN_VARIABLE = "SLOTWATCH_TOKEN"


def token_file(state: Path | None) -> Path:
    """Return where the server keeps the token that it makes."""
    return (state or default_state_folder()) / "token"


def given_token() -> str | None:
    """Return the token in the environment, if there is one."""
    text = os.environ.get(TOKEN_VARIABLE, "").strip()
    return _checked(text, TOKEN_VARIABLE) if text else None


def kept_token(path: Path, *, create: bool) -> str:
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
            f"Set {TOKEN_VARIABLE}, or give the server's --state."
        ) from None


def _checked(token: str, source: str) -> str:
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"{source} must hold the token as one line of ASCII text.")
    return token
