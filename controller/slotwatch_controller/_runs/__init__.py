"""The one owner of a run, here or on a server: start, resume, stop, pictures and retention."""

from ._broker import find_broker
from ._client import Client, connect
from ._frames import Frame, Subject
from ._newest import NewestPictures
from ._pictures import Original, Pictures, keep_evidence
from ._prepare import default_slots, prepare, prepare_with_progress
from ._records import create_run, end_unattended
from ._remote import RemoteRig
from ._report_files import clear_reports, show_served_report, show_stored_report
from ._retention import prune
from ._runner import Runner
from ._stored import list_runs
from ._token import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, given_token, kept_token, token_file
from ._view import RunView

__all__ = [
    "READ_TOKEN_VARIABLE",
    "TOKEN_VARIABLE",
    "Client",
    "Frame",
    "NewestPictures",
    "Original",
    "Pictures",
    "RemoteRig",
    "RunView",
    "Runner",
    "Subject",
    "clear_reports",
    "connect",
    "create_run",
    "default_slots",
    "end_unattended",
    "find_broker",
    "given_token",
    "keep_evidence",
    "kept_token",
    "list_runs",
    "prepare",
    "prepare_with_progress",
    "prune",
    "show_served_report",
    "show_stored_report",
    "token_file",
]
