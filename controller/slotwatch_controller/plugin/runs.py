"""For a plugin's command that has `slotwatch run` or `slotwatch serve` play a run."""

from pathlib import Path

from .._reports import clear_reports
from .._runs import (
    Client,
    default_slots,
    end_unattended,
    find_broker,
    given_token,
    kept_token,
    prepare_with_progress,
    show_stored_report,
    token_file,
)
from .._store import open_store

__all__ = [
    "Client",
    "clear_reports",
    "default_slots",
    "end_abandoned",
    "find_broker",
    "given_token",
    "prepare_with_progress",
    "server_token",
]


def server_token(state: Path) -> str:
    """Return the token that a server started with `--state` will have, making it if need be."""
    return given_token() or kept_token(token_file(state), create=True)


def end_abandoned(
    run: str, error: str, *, state: Path | None, out: Path | None, as_json: bool
) -> int:
    """End with `error` a run whose controller is gone, report it, and return the exit status."""
    with open_store(state) as store:
        end_unattended(store, run, error=error)
        return show_stored_report(store, run, out, as_json=as_json)
