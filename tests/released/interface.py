# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the Python names, GRC ids and command flags of the gr-ortho that is imported."""

import argparse
import dataclasses
import inspect
import os
import re
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import ortho
from gnuradio.ortho import cli

LAZY_MODULES = ["fixed_point", "flowgraphs", "plots", "qtgui", "recordings", "reference", "scenes"]


def python_names():
    """Lines such as `ortho.f(a, b=, *, c=)`, where = marks an argument that has a default."""
    yield from _module_lines("ortho", ortho)
    for name in LAZY_MODULES:
        yield from _module_lines(f"ortho.{name}", import_module(f"gnuradio.ortho.{name}"))


def _is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("gnuradio.ortho")


def _module_lines(path, module):
    def is_exported(name, thing):
        if name.startswith("_") or not _is_ours(thing):
            return False
        return thing.__module__ == module.__name__ or "._ortho" in thing.__module__

    found = [name for name, thing in vars(module).items() if is_exported(name, thing)]
    for name in getattr(module, "__all__", found):
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from _module_lines(f"{path}.{name}", thing)
        elif inspect.isclass(thing):
            yield from _class_lines(f"{path}.{name}", thing)
        else:
            yield f"{path}.{name}{_arguments(thing)}"


def _class_lines(path, cls):
    yield path + (_arguments(cls.__init__) or _arguments(cls))
    names = {name for base in cls.__mro__ if _is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in names:
        if not name.startswith("_"):
            yield f"{path}.{name}{_arguments(getattr(cls, name, None))}"


def _arguments(function):
    if not callable(function) or (inspect.ismethoddescriptor(function) and not _is_ours(function)):
        return ""
    try:
        words = _from_signature(inspect.signature(function))
    except ValueError:
        words = _from_docstring(function.__doc__)
    return f"({', '.join(word for word in words if word != 'self')})"


def _from_signature(signature):
    words = []
    for each in signature.parameters.values():
        if each.kind == Parameter.KEYWORD_ONLY and not {"*", "*args"} & set(words):
            words.append("*")
        variadic = {Parameter.VAR_POSITIONAL: "*args", Parameter.VAR_KEYWORD: "**kwargs"}
        words.append(variadic.get(each.kind, each.name + "=" * (each.default is not each.empty)))
    return words


def _from_docstring(doc):
    """pybind11 gives a signature only as the first line of the docstring."""
    inside = re.match(r"\w+\((.*)\) -> ", doc)[1]
    parts = re.split(r", (?=\w+: |\*)", inside) if inside else []
    return [part.partition(":")[0] + "=" * (" = " in part) for part in parts]


def grc_ids():
    """What a saved flowgraph refers to: blocks, parameters, their options, and ports."""
    folders = os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)
    for file in Path(folders[0]).glob("ortho_*.block.yml"):
        block = yaml.safe_load(file.read_text())
        yield block["id"]
        for parameter in block["parameters"]:
            line = f"{block['id']} parameter {parameter['id']}"
            yield line
            yield from (f"{line} {option}" for option in parameter.get("options", []))
        for side in ["inputs", "outputs"]:
            for place, port in enumerate(block.get(side, [])):
                is_message = port["domain"] == "message"
                yield f"{block['id']} {side} {port['id'] if is_message else place}"


def command_flags():
    """The commands, their flags, the places of their other arguments, and the choices of both."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            cli.main([])
        except SystemExit:
            yield from _parser_lines(parse.call_args.args[0])


def _parser_lines(parser):
    yield parser.prog
    places = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _parser_lines(command)
            continue
        for name in action.option_strings or [f"argument {places.index(action) + 1}"]:
            yield f"{parser.prog} {name}"
            yield from (f"{parser.prog} {name} {choice}" for choice in action.choices or [])
