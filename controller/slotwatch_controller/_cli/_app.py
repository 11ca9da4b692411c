"""The commands, put together. Only the one that is asked for is loaded, so that it starts soon."""

from importlib import import_module
from typing import Annotated, Any

import typer
from rich.text import Text
from typer.core import TyperGroup

from .._errors import ControllerError
from .._reports.terminal import err, out, printable, warn
from ._options import with_option_flags
from ._signals import INTERRUPTED

#: Each command's module and function, in the order of --help.
_COMMANDS = {
    "init": "_init:init",
    "import": "_import:import_",
    "show": "_planning._show:show",
    "plan": "_planning._plan:plan",
    "verify": "_planning._verify:verify",
    "provision": "_provision:provision",
    "doctor": "_setup:doctor",
    "calibrate": "_setup:calibrate",
    "run": "_running:run",
    "serve": "_serving:serve",
    "status": "_status:status",
    "stop": "_status:stop",
    "runs": "_history:runs",
    "report": "_history:report",
    "pictures": "_pictures:pictures",
    "generate": "_paper:generate",
    "reproduce": "_paper:reproduce",
}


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


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        out.print(f"slotwatch {metadata.version('slotwatch')}")
        raise typer.Exit


def _slotwatch(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Keep the fewest cameras on, and prove from the pictures that no event was missed."""


def make_app(wanted: str = "") -> typer.Typer:
    """Return the command line with the command `wanted`, or with all if there is no such one."""
    # Typer's own tracebacks can show local variables, and those may hold passwords.
    app = typer.Typer(
        name="slotwatch", cls=_Commands, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback()(_slotwatch)
    plugins = {} if wanted in _COMMANDS else _plugins()
    everything = wanted not in _COMMANDS | plugins
    for name, place in _COMMANDS.items():
        if everything or name == wanted:
            module, function = place.split(":")
            command = getattr(import_module(f".{module}", __package__), function)
            app.command(name)(with_option_flags(command))
    for name, entry in plugins.items():
        if everything or name == wanted:
            try:
                app.command(name)(with_option_flags(entry.load()))
            except Exception as error:  # one broken plugin must not take every command with it
                warn(f"the command {name!r} could not be loaded from {entry.value}: {error}")
    return app


def _plugins() -> dict[str, Any]:
    """Return other packages' commands. One with a parameter `options` gets a flag for each."""
    from importlib import metadata

    entries = metadata.entry_points(group="slotwatch.commands")
    return {entry.name: entry for entry in entries if entry.name not in _COMMANDS}
