"""The one owner of a run, here or on a server: start, resume, stop, pictures and retention."""

from ._broker import find_broker
from ._client import NEXT_SLOT_HEADER, REDUCED_HEADER, Client, connect
from ._download import Fate, PictureFolder, download
from ._frames import Frame, FrameList, FrameQuery, Subject
from ._month import Month, Playing
from ._newest import NewestPictures
from ._pictures import Original, Pictures, keep_evidence
from ._prepare import default_slots, prepare, prepare_with_progress
from ._records import create_run, end_unattended
from ._remote import RemoteRig
from ._report_files import show_served_report, show_stored_report
from ._retention import prune
from ._runner import Runner
from ._sources import direct_source, served_source
from ._stored import list_runs
from ._token import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, given_token, kept_token, token_file
from ._view import RunView

__all__ = [
    "NEXT_SLOT_HEADER",
    "READ_TOKEN_VARIABLE",
    "REDUCED_HEADER",
    "TOKEN_VARIABLE",
    "Client",
    "Fate",
    "Frame",
    "FrameList",
    "FrameQuery",
    "Month",
    "NewestPictures",
    "Original",
    "PictureFolder",
    "Pictures",
    "Playing",
    "RemoteRig",
    "RunView",
    "Runner",
    "Subject",
    "connect",
    "create_run",
    "default_slots",
    "direct_source",
    "download",
    "end_unattended",
    "find_broker",
    "given_token",
    "keep_evidence",
    "kept_token",
    "list_runs",
    "prepare",
    "prepare_with_progress",
    "prune",
    "served_source",
    "show_served_report",
    "show_stored_report",
    "token_file",
]
