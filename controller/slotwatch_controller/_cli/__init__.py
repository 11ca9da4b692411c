"""The `slotwatch` command. Little is imported here, so that signals are handled from the start."""

import gc
import io
import os
import sys

from .._errors import ControllerError
from ._signals import INTERRUPTED, Interrupts

# These commands make many objects and few cycles, and are soon over: collecting only slows them.
_BRIEF_COMMANDS = {"show", "plan", "verify", "import"}
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def main() -> None:
    """Run the command line, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the locale
    # Our matrices are small, and BLAS's idle threads would spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    command, usual = "".join(sys.argv[1:2]), gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    interrupts = Interrupts()
    try:
        try:
            interrupts.install()
            from ._app import make_app

            app = make_app(command)
            if command not in _BRIEF_COMMANDS:
                gc.freeze()
                gc.set_threshold(*usual)
            app()
        finally:
            gc.freeze()  # or Python would search all its objects for cycles as it exits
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
    from ._app import make_app

    return make_app()
