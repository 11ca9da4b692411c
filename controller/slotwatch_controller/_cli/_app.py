"""The commands, put together. They import what is heavy when they run, so --help is quick."""

from importlib import metadata
from typing import Annotated, Any

import typer
from rich.text import Text
from typer.core import TyperGroup

from .._errors import ControllerError
from .._reports.terminal import err, out, printable, warn
from ._history import report, runs
from ._import import import_
from ._init import init
from ._options import with_option_flags
from ._paper import generate, reproduce
from ._pictures import pictures
from ._planning import plan, show, verify
from ._provision import provision
from ._running import run
from ._serving import serve
from ._setup import calibrate, doctor
from ._signals import INTERRUPTED
from ._status import status, stop


class _Commands(TyperGroup):
    """Ends any command's error with one message and its exit status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except ControllerError as error:
            message = "\n".join(map(printable, str(error).split("\n")))
            err.print(Text.assemble(("error: ", "bold red"), message), soft_wrap=True)
            raise typer.Exit(error.exit_status) from None
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None


# Typer's own tracebacks can show local variables, and those may hold passwords.
app = typer.Typer(
    name="slotwatch", cls=_Commands, no_args_is_help=True, pretty_exceptions_enable=False
)


def _print_version(asked: bool) -> None:
    if asked:
        out.print(f"slotwatch {metadata.version('slotwatch')}")
        raise typer.Exit


@app.callback()
def _slotwatch(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Keep the fewest cameras on, and prove from the pictures that no event was missed."""


_PLANNING, _SETTING_UP = (init, import_, show, plan, verify), (provision, doctor, calibrate)
_RUNNING = (run, serve, status, stop, runs, report, pictures)
for _command in (*_PLANNING, *_SETTING_UP, *_RUNNING, generate, reproduce):
    app.command(_command.__name__.rstrip("_"))(with_option_flags(_command))


def add_plugins() -> None:
    """Add other packages' commands. One with a parameter `options` gets a flag for each."""
    for entry in metadata.entry_points(group="slotwatch.commands"):
        try:
            app.command(entry.name)(with_option_flags(entry.load()))
        except Exception as error:  # one broken plugin must not take every command with it
            warn(f"the command {entry.name!r} could not be loaded from {entry.value}: {error}")
