"""Arguments and options that mean the same in every command."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from .._model import SECONDS, PlanOptions, Rule, RunOptions


def _checking(rule: Rule) -> Callable[[Any], Any]:
    """Return a callback that applies `rule`, so that a refusal names the flag."""

    def check(value: Any) -> Any:
        try:
            return None if value is None else rule.read(value)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return check


def _flag(name: str) -> Any:
    """Return the flag of a field of RunOptions."""
    flag, metavar, rule, help, _ = RunOptions.described()[name]
    spelling = flag if metavar else f"{flag}/--no-{flag[2:]}"
    return typer.Option(spelling, metavar=metavar, help=help, callback=_checking(rule))


def with_option_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with a flag for each field of its parameter `options`, if it has one."""
    signature = inspect.signature(command, eval_str=True)
    if "options" not in signature.parameters:
        return command
    kind: type[PlanOptions] = signature.parameters["options"].annotation
    types, defaults = get_type_hints(kind), vars(kind())
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=Annotated[types[name], _flag(name)],
        )
        for name, default in defaults.items()
    ]
    parameters: list[inspect.Parameter] = []
    for own in signature.parameters.values():
        parameters += flags if own.name == "options" else [own.replace(kind=own.KEYWORD_ONLY)]

    @wraps(command)
    def with_flags(**values: Any) -> None:
        options = kind.from_values({name: values.pop(name) for name in defaults})
        command(**values, options=options)

    vars(with_flags)["__signature__"] = signature.replace(parameters=parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


positive_seconds = _checking(SECONDS)

SeedOption = Annotated[int | None, _flag("seed")]
SlotOption = Annotated[float | None, _flag("slot_seconds")]
StretchOption = Annotated[float | None, _flag("stretch")]
SurviveOption = Annotated[int, _flag("survive")]

TestbedFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="The testbed, as TOML, JSON, CSV, TSV, .xlsx or .ods.",
        show_default=False,
    ),
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print the result as one JSON document on standard output.")
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", dir_okay=False, help="Draw the schedule, as PNG, SVG or PDF."
    ),
]
StateOption = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", file_okay=False, help="The folder of stored runs."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", file_okay=False, help="Write HTML, JUnit, CSV and JSON reports."
    ),
]
ServerOption = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Use this `slotwatch serve`, with SLOTWATCH_TOKEN."),
]
ConfigOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The controller's file, with its login.")
]
BrokerOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="URL", help="The broker, or repeated, a cluster; else mqtt://127.0.0.1:1883."
    ),
]
WaitOption = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", callback=positive_seconds, help="How long to wait for the rig."
    ),
]
