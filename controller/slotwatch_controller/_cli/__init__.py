"""The `slotwatch` command. Commands import what is heavy when they run, so --help is quick."""

import io
import sys
import traceback
from importlib import metadata
from typing import Annotated, Any

import typer
from rich.text import Text
from typer.core import TyperGroup

from .._errors import ControllerError
from ._history import report, runs
from ._init import init
from ._output import err, out, printable, warn
from ._paper import generate, reproduce
from ._planning import plan, show, verify
from ._provision import provision
from ._running import run
from ._serving import serve
from ._setup import calibrate, doctor
from ._status import status, stop

_INTERRUPTED = 130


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
            raise typer.Exit(_INTERRUPTED) from None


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


_PLANNING, _SETTING_UP = (init, show, plan, verify), (provision, doctor, calibrate)
_RUNNING = (run, serve, status, stop, runs, report)
for _command in (*_PLANNING, *_SETTING_UP, *_RUNNING, generate, reproduce):
    app.command()(_command)


def _add_plugins() -> None:
    # Not done on import: a plugin imports this package for its options.
    for entry in metadata.entry_points(group="slotwatch.commands"):
        try:
            app.command(entry.name)(entry.load())
        except Exception as error:  # one broken plugin must not take every command with it
            warn(f"the command {entry.name!r} could not be loaded from {entry.value}: {error}")


def main() -> None:
    """Run the command line, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the locale
    try:
        _add_plugins()
        app()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception:
        # Python's own status for a crash is 1, which a caller would read as the verdict `fail`.
        traceback.print_exc()
        sys.exit(ControllerError.exit_status)
