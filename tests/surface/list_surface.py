"""Prints the public surface of the slotwatch that is on the path, of any release.

Each line is `name: fact; fact`. A part's name is its owner's name, ` > ` and its own.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import re
import sys
import types
import typing
from contextlib import redirect_stdout, suppress
from importlib import metadata
from io import StringIO
from unittest import mock

import pydantic
import typer

PACKAGES = ["scheduler", "scheduler.paper", "protocol", "node", "ledpi", "controller", "sim"]
REQUIRED = "required"
PART = " > "


def python_names():
    for package in PACKAGES:
        module = importlib.import_module(f"slotwatch_{package}")
        for name in getattr(module, "__all__", ()):
            yield from _thing(f"{module.__name__}.{name}", getattr(module, name))


def _thing(name, thing):
    if typing.get_origin(thing):
        yield name, _alternatives(thing)
    elif inspect.isclass(thing):
        yield from _class(name, thing)
    elif callable(thing):
        yield name, ["async function" if inspect.iscoroutinefunction(thing) else "function"]
        yield from _parameters(name, thing)
    else:
        yield name, ["constant"]


def _class(name, class_, *, constructed=True):
    bases = [base for base in class_.__mro__[1:-1] if not base.__name__.startswith("_")]
    known = [base for base in bases if base.__module__.startswith(("slotwatch", "builtins"))]
    yield name, ["class", *(f"is a {base.__name__}" for base in known)]
    members = {}
    for base in reversed(class_.__mro__):
        if base.__module__.startswith("slotwatch"):
            members |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
            members |= dict.fromkeys(_set_in_init(base))
    if issubclass(class_, pydantic.BaseModel):
        yield from _fields(name, class_)
        members = {k: v for k, v in members.items() if not k.startswith("model_")}
        members = {k: v for k, v in members.items() if k not in class_.model_fields}
    elif constructed and not issubclass(class_, BaseException | enum.Enum):
        yield from _parameters(name, class_)
    for member, value in members.items():
        if isinstance(value, types.FunctionType | classmethod | staticmethod):
            if not member.startswith("_"):
                yield from _thing(f"{name}.{member}", getattr(class_, member))
            elif re.fullmatch("__(a?enter|a?exit|bool|contains|getitem|iter|len)__", member):
                yield f"{name}.{member}", []
        elif not member.startswith("_"):
            yield f"{name}.{member}", []


def _set_in_init(class_):
    with suppress(KeyError, OSError, TypeError):
        source = inspect.getsource(vars(class_)["__init__"])
        return re.findall(r"self\.([a-z]\w*)(?::[^=\n]+)? = ", source)
    return []


def _parameters(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}{PART}{'*' if each.kind is each.VAR_POSITIONAL else '**'}", []
            continue
        facts = [] if each.kind is each.KEYWORD_ONLY else [f"position {position}"]
        facts += [REQUIRED] if each.default is each.empty else _default(each.default)
        yield f"{name}{PART}{each.name}", facts


def _default(value):
    plain = isinstance(value, bool | int | float | str | tuple | None)
    return [f"default {value!r}"] if plain else []


def _fields(name, model):
    for field, info in model.model_fields.items():
        facts = [REQUIRED] if info.is_required() else _default(info.default)
        yield f"{name}{PART}{info.alias or field}", [*facts, *_alternatives(info.annotation)]
    if kind := getattr(model, "kind", None):
        yield f"{name}{PART}topic", [repr(kind)]


def _alternatives(annotation):
    """Return what a type allows, in words that do not depend on the version of Python."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _alternatives(arguments[0])
    if origin is typing.Literal:
        return [repr(each) for each in arguments]
    if origin in (typing.Union, types.UnionType):
        return [word for each in arguments for word in _alternatives(each)]
    if origin:
        inner = [word for each in arguments if each is not ... for word in _alternatives(each)]
        return [f"{origin.__name__} of {word}" for word in dict.fromkeys(inner)]
    return ["None" if annotation is type(None) else getattr(annotation, "__name__", "any")]


def commands():
    from slotwatch_controller import _cli

    with mock.patch.object(sys, "argv", ["slotwatch", "--version"]), suppress(SystemExit):
        _cli.main()  # which adds the plugins' commands
    root = typer.main.get_command(_cli.app)
    for name, command in {"": root, **root.commands}.items():
        name = f"command slotwatch {name}".strip()
        yield name, []
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for position, each in enumerate(arguments):
            yield f"{name}{PART}argument {position}", [REQUIRED] * each.required
        for each in command.params:
            if each not in arguments and not each.hidden:
                facts = [REQUIRED] * each.required + ["switch" if each.is_flag else "takes a value"]
                facts += ["repeatable"] * each.multiple
                facts += [w for w in _alternatives(each.type_descriptor.annotation) if w[0] == "'"]
                for flag in (*each.opts, *each.secondary_opts):
                    yield f"{name}{PART}{flag}", facts


def daemons():
    class ParsingError(Exception):
        """Carries a program's parser out of it."""

    def stop(parser, *_):
        raise ParsingError(parser)

    parsing = {"parse_args": stop, "parse_intermixed_args": stop}
    for words in (["node"], ["node", "inspect"], ["ledpi"]):
        main = pkgutil.resolve_name(f"slotwatch_{words[0]}._cli:main")
        with mock.patch.multiple(argparse.ArgumentParser, **parsing):
            try:
                with mock.patch.object(sys, "argv", words):
                    main()
            except ParsingError as stopped:
                (parser,) = stopped.args
        yield f"command {parser.prog}", []
        for action in parser._actions:
            for flag in action.option_strings or ["argument 0"]:
                yield f"command {parser.prog}{PART}{flag}", [REQUIRED] * action.required


def pytest_plugin():
    from slotwatch_controller import _pytest
    from slotwatch_controller._pytest import _result, _rig

    parser = mock.Mock()
    _pytest.pytest_addoption(parser)
    for call in parser.getgroup().addoption.call_args_list:
        yield f"pytest option {call.args[0]}", _default(call.kwargs.get("default"))
    for name, value in vars(_pytest).items():
        if "Fixture" in type(value).__name__:
            yield f"pytest fixture {name}", []
    for class_ in (_rig.Rig, _result.Result, _result.Events, _result.Miss):
        yield from _class(f"pytest {class_.__name__}", class_, constructed=False)
    if hasattr(_rig, "RunOptions"):
        keywords = [field.name for field in dataclasses.fields(_rig.RunOptions)]
    else:
        keywords = _rig._Options.__annotations__
    for keyword in keywords:
        yield f"pytest Rig.run{PART}{keyword}", []


def routes():
    from slotwatch_controller._web import create_app

    document = create_app(mock.MagicMock(), "token").openapi()
    models = document["components"]["schemas"]

    def body_fields(schema):
        if "$ref" in schema:
            schema = models[schema["$ref"].rpartition("/")[2]]
        for field in schema.get("properties", ()):
            yield field, field in schema.get("required", ())
        for alternative in schema.get("anyOf", ()):
            yield from body_fields(alternative)

    for path, methods in document["paths"].items():
        for method, route in methods.items():
            name = f"route {method.upper()} {path}"
            yield name, []
            for each in route.get("parameters", ()):
                yield f"{name}{PART}{each['in']} {each['name']}", [REQUIRED] * each["required"]
            for content in route.get("requestBody", {}).get("content", {}).values():
                for field, required in body_fields(content["schema"]):
                    yield f"{name}{PART}body {field}", [REQUIRED] * required


def metrics():
    from slotwatch_controller._web import _metrics

    for metric in _metrics._Snapshot(mock.MagicMock()).collect():
        yield f"metric {metric.name}", [f"label {label}" for label in metric._labelnames]


def entry_points():
    for entry in metadata.distribution("slotwatch").entry_points:
        yield f"entry point {entry.group} {entry.name}", []


def read(text):
    """Return the facts of each name in a list."""
    lines = (line.partition(": ") for line in text.splitlines())
    return {name: set(facts.split("; ")) - {""} for name, _, facts in lines}


def breaks(old, new):
    """Return each way in which a program that was written against `old` could fail on `new`."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name, facts in new.items():
        found += [f"{name} lost {json.dumps(f)}" for f in old.get(name, set()) - facts - {REQUIRED}]
        was_there = name in old or name.rpartition(PART)[0] in old
        if was_there and REQUIRED in facts - old.get(name, set()):
            found.append(f"{name} has become required")
    return sorted(found)


if __name__ == "__main__":
    sections = (python_names, commands, daemons, pytest_plugin, routes, metrics, entry_points)
    with redirect_stdout(StringIO()):
        listed = [sorted(dict(section()).items()) for section in sections]
    for section in listed:
        for name, facts in section:
            print(f"{name}: {'; '.join(facts)}" if facts else name)
