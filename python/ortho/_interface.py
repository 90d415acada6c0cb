# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the native classes their keywords, signatures and help, from their settings' descriptions.

The extension's constructors take one dict, and pybind11's methods show ``inspect`` nothing.
"""

import ast
import functools
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from inspect import Parameter, Signature
from typing import Any

import numpy as np

_ortho: Any = import_module("._ortho", __package__)  # untyped: its stubs show it as completed


@dataclass(frozen=True)
class Setting:
    """See ``setting`` in kernel/setting.h."""

    name: str
    kind: str
    default: Any
    meaning: str
    unit: str
    allowed: str
    bounds: tuple[float, float] | None
    choices: list[str]
    is_live: bool
    is_required: bool
    is_positional: bool

    @property
    def annotation(self) -> str:
        special = {"array": "Array | ArrayLike", "constellation": "Any"}
        if self.kind != "array" and not self.kind.startswith("list"):
            return self.kind
        return special.get(self.name, "Any" if "tuple" in self.kind else "ArrayLike | None")

    @property
    def help(self) -> str:
        limits = ", ".join(filter(None, [self.unit and f"in {self.unit}", self.allowed]))
        return f"{self.meaning} It is {limits}." if limits else self.meaning


@functools.cache
def settings_of(cls: Any) -> dict[str, Setting]:
    """A block's or twin's settings, in the order of its constructor's arguments."""
    described, required, positional = cls._described
    leading = f"{required} {positional}".split()
    fields = {each["name"]: each for each in described}
    return {
        name: Setting(
            **fields[name] | {"default": _as_typed(fields[name]["default"])},
            is_required=name in required.split(),
            is_positional=name in leading,
        )
        for name in leading + [name for name in fields if name not in leading]
    }


def _as_typed(default: Any) -> Any:
    """A list as a user would write it: one entry alone, and otherwise a tuple."""
    if isinstance(default, list):
        return default[0] if len(default) == 1 else tuple(default)
    return default


class _Annotation(str):
    """Shown without quotes."""

    def __repr__(self) -> str:
        return str(self)


_SELF = Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)
_SPELLINGS = [
    (r"numpy\.ndarray(\[[\w.]+\])?", "NDArray[Any]"),
    (r"Optional\[(\w+)\]", r"\1 | None"),
    (r"\bList\b", "list"),
    (r"\bobject\b", "Any"),
    (r"^dict$", "dict[str, Any]"),
]


def _annotation(node: ast.expr | None) -> _Annotation:
    text = ast.unparse(node) if node else "Any"
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    return _Annotation(text)


@functools.cache
def _parsed(line: str) -> Signature:
    """From the line with which pybind11 begins a docstring."""
    function: Any = ast.parse(f"def {line}: ...").body[0]
    given = function.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults + given.kw_defaults
    parameters = [
        Parameter(
            each.arg,
            Parameter.POSITIONAL_OR_KEYWORD if each in given.args else Parameter.KEYWORD_ONLY,
            default=ast.literal_eval(default) if default else Parameter.empty,
            annotation=_annotation(each.annotation),
        )
        for each, default in zip(given.args + given.kwonlyargs, defaults, strict=True)
    ]
    return Signature([_SELF, *parameters[1:]], return_annotation=_annotation(function.returns))


def _install(cls: type, name: str, function: Any, signature: Signature, doc: str) -> None:
    function.__name__, function.__qualname__ = name, f"{cls.__name__}.{name}"
    function.__signature__, function.__doc__ = signature, doc
    setattr(cls, name, function)


def _complete_method(cls: type, name: str, settings: dict[str, Setting]) -> None:
    native = getattr(cls, name)
    line, _, doc = native.__doc__.partition("\n")
    signature, setting = _parsed(line), settings.get(name.removeprefix("set_"))
    if setting and setting.is_live and not doc.strip():
        doc = f"{setting.name}: {setting.help}"
        if name == setting.name:
            signature = signature.replace(return_annotation=_Annotation(setting.kind))
        else:
            value = _SELF.replace(name=setting.name, annotation=_Annotation(setting.annotation))
            signature = signature.replace(parameters=[_SELF, value])

    def method(*args: Any, **kwargs: Any) -> Any:
        return native(*args, **kwargs)

    _install(cls, name, method, signature, doc.strip())


def _complete_constructor(cls: Any, settings: dict[str, Setting]) -> None:
    native = cls.__init__
    parameters = [
        Parameter(
            each.name,
            Parameter.POSITIONAL_OR_KEYWORD if each.is_positional else Parameter.KEYWORD_ONLY,
            default=Parameter.empty if each.is_required else each.default,
            annotation=_Annotation(each.annotation),
        )
        for each in settings.values()
    ]
    signature = Signature(parameters)

    def construct(self: Any, *args: Any, **kwargs: Any) -> None:
        try:
            given = dict(signature.bind(*args, **kwargs).arguments)
        except TypeError as error:
            raise TypeError(f"{cls.__name__}(): {error}") from None
        native(self, given)
        if isinstance(self, _ortho.kernel.twin):
            self._shown = {name: _brief(value) for name, value in given.items()}
            self._first = _live_values(self)

    whole = Signature([_SELF, *parameters], return_annotation=None)
    _install(cls, "__init__", construct, whole, "The class's help describes the arguments.")
    entries = [
        textwrap.fill(f"{each.name}: {each.help}", 92, subsequent_indent="    ")
        for each in settings.values()
    ]
    cls.__doc__ += "\n\n" + "\n".join(entries)


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    if len(text) <= 60:
        return text
    shape = np.shape(getattr(value, "positions", value)) if "[" in text[:8] else ()
    return f"<{type(value).__name__}{f' of shape {shape}' if shape else ''}>"


def _live_values(twin: Any) -> dict[str, str]:
    names = [each.name for each in settings_of(twin.__class__).values() if each.is_live]
    return {name: _brief(getattr(twin, name)()) for name in names if hasattr(twin, name)}


def _twin_repr(self: Any) -> str:
    """The arguments that it was made with, and the settings that have changed since."""
    changed = {name: now for name, now in _live_values(self).items() if now != self._first[name]}
    listed = ", ".join(f"{name}={value}" for name, value in (self._shown | changed).items())
    return f"ortho.kernel.{type(self).__name__}({listed})"


def _twin_copy(self: Any, memo: Any = None) -> Any:
    """Another twin, which goes on exactly as this one would."""
    made = self._copy()
    vars(made).update(vars(self))
    return made


def native_classes(home: Any) -> list[type]:
    return [each for each in vars(home).values() if isinstance(each, type)]


def _complete(cls: type) -> None:
    settings = settings_of(cls) if hasattr(cls, "_described") else {}
    methods: dict[str, Callable[..., Any]] = dict(vars(cls))
    for name, method in methods.items():
        if type(method).__name__ == "instancemethod" and not name.startswith("_"):
            _complete_method(cls, name, settings)
    if settings:
        _complete_constructor(cls, settings)


for _class in native_classes(_ortho) + native_classes(_ortho.kernel):
    _complete(_class)
_ortho.kernel.twin.__repr__ = _twin_repr
_ortho.kernel.twin.__copy__ = _ortho.kernel.twin.__deepcopy__ = _twin_copy
