"""The `slotwatch` command. Little is imported here, so that signals are handled from the start."""

import io
import sys

from .._errors import ControllerError
from ._signals import INTERRUPTED, Interrupts


def main() -> None:
    """Run the command line, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the locale
    interrupts = Interrupts()
    try:
        try:
            interrupts.install()
            from ._app import add_plugins, app

            add_plugins()
            app()
        finally:
            interrupts.exit_on_the_next()
    except SystemExit as ending:
        # `plan` makes the best of Ctrl-C, but a job that was killed has not succeeded.
        sys.exit(ending.code or (INTERRUPTED if interrupts.terminated else 0))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:
        if interrupts.received:  # a library may turn an interrupt into an error of its own
            sys.exit(INTERRUPTED)
        import traceback

        # Python's own status for a crash is 1, which a caller would read as the verdict `fail`.
        traceback.print_exc()
        sys.exit(ControllerError.exit_status)


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._app import app

    return app
