"""Lets `demo` take every option of `run`, and hand it on, without declaring it twice."""

import inspect
from collections.abc import Callable, Collection, Mapping
from enum import Enum
from typing import Any, TypeVar

import typer

_Command = TypeVar("_Command", bound=Callable[..., None])


def with_options_of(
    other: Callable[..., object], *, without: Collection[str]
) -> Callable[[_Command], _Command]:
    """Show Typer the parameters of `other` in place of a command's `**options`."""

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        borrowed = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(other, eval_str=True).parameters.values()
            if parameter.name not in {*without, *signature.parameters}
        ]
        vars(command)["__signature__"] = signature.replace(parameters=own + borrowed)
        command.__annotations__ = {p.name: p.annotation for p in own + borrowed}
        return command

    return decorate


def command_line(context: typer.Context, options: Mapping[str, Any]) -> list[str]:
    """Spell out again those of `options` that are not at their defaults."""
    words = []
    for parameter in context.command.params:
        value = options.get(parameter.name or "")
        if value is None or value == parameter.default:
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
            continue
        flag = max(parameter.opts, key=len)
        for item in value if isinstance(value, list) else [value]:
            words.append(f"{flag}={item.value if isinstance(item, Enum) else item}")
    return words
