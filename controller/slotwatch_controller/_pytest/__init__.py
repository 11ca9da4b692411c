"""The pytest plugin. Every pytest loads it, so all but the hooks waits until a test wants a rig."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from .._errors import RigError

if TYPE_CHECKING:
    from ._result import Result
    from ._rig import Rig

#: The runs of the test in hand.
_RESULTS = pytest.StashKey[list["Result"]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the options that choose a rig."""
    add = parser.getgroup("slotwatch", "slotwatch: hardware tests").addoption
    add("--slotwatch-testbed", metavar="FILE", help="The testbed; alone, it is simulated.")
    add("--slotwatch-config", metavar="FILE", help="Use the real rig of this controller's file.")
    add(
        "--slotwatch-server",
        metavar="URL",
        help="Use the rig of this `slotwatch serve`, whose token is in SLOTWATCH_TOKEN.",
    )
    add(
        "--slotwatch-queue-seconds",
        metavar="SECONDS",
        type=float,
        default=3600.0,
        help="How long to queue for a rig that another holds (default: an hour).",
    )


def pytest_configure(config: pytest.Config) -> None:
    """Refuse options that do not name one rig."""
    config.stash[_RESULTS] = []
    option = config.option
    # An unset variable in a CI job must not turn a hardware test into a simulated one.
    for name in ("testbed", "config", "server"):
        if config.getoption(f"slotwatch_{name}") == "":
            raise pytest.UsageError(f"--slotwatch-{name} is empty; give it a value or leave it out")
    if option.slotwatch_config and option.slotwatch_server:
        raise pytest.UsageError("give --slotwatch-config or --slotwatch-server, not both")
    if option.slotwatch_config and not option.slotwatch_testbed:
        raise pytest.UsageError("--slotwatch-config needs --slotwatch-testbed FILE too")
    if not option.slotwatch_queue_seconds >= 0:
        raise pytest.UsageError("--slotwatch-queue-seconds must be 0 or more")


@pytest.fixture(scope="session")
def slotwatch_rig(pytestconfig: pytest.Config) -> Iterator["Rig"]:
    """Give the rig that the --slotwatch options name, held until pytest ends."""
    __tracebackhide__ = True
    option = pytestconfig.option
    if not (option.slotwatch_testbed or option.slotwatch_server):
        pytest.skip("no rig: give --slotwatch-testbed FILE")

    from ._backend import Queue
    from ._rig import Rig, choose_backend

    def path(text: str | None) -> Path | None:
        return pytestconfig.invocation_params.dir / Path(text).expanduser() if text else None

    backend = choose_backend(
        path(option.slotwatch_testbed),
        config=path(option.slotwatch_config),
        server=option.slotwatch_server,
        queue=Queue(option.slotwatch_queue_seconds, partial(_say, pytestconfig)),
    )
    with backend.held():
        yield Rig(backend, on_result=pytestconfig.stash[_RESULTS].append)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Show a failed test's runs, and count an unfit rig as an error."""
    report = yield
    results = item.config.stash[_RESULTS]
    if call.excinfo and "slotwatch_rig" in getattr(item, "fixturenames", ()):
        if isinstance(call.excinfo.value, RigError):
            report.outcome, report.longrepr = "failed", f"the rig is unfit: {call.excinfo.value}"
            vars(report).pop("wasxfail", None)  # what was expected to fail was never tried
            _count_as_error(report)
        elif report.failed and (add_section := getattr(report.longrepr, "addsection", None)):
            for result in results:
                add_section(f"slotwatch run {result.run}", str(result))
            if results and results[-1].verdict == "error":
                _count_as_error(report)
    if call.when == "teardown":
        results.clear()
    return report


def _count_as_error(report: pytest.TestReport) -> None:
    # To the terminal and to JUnit XML alike, an error is a failure outside the call.
    if report.when == "call":
        report.when = "setup"


def _say(config: pytest.Config, text: str) -> None:
    """Show `text` at once, past pytest's capture."""
    plugins = config.pluginmanager
    capture, terminal = plugins.getplugin("capturemanager"), plugins.getplugin("terminalreporter")
    if terminal:
        uncaptured: AbstractContextManager[None] = (
            capture.global_and_fixture_disabled() if capture else nullcontext()
        )
        with uncaptured:
            terminal.write(f"\nslotwatch: {text}\n", flush=True)
