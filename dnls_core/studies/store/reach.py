"""Follow a function to every value that it and the user's other functions use."""

import builtins
import dataclasses
import inspect
import numbers
import os
import site
import sys
import sysconfig
from argparse import Namespace
from collections import deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from functools import cache, cached_property, partial
from pathlib import Path
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...schemes import SCHEMES
from .bytecode import Mention, mentions
from .rehearsal import digest

MISSING: Any = object()
LONGEST_LIST = 100  # a longer one of numbers counts as an array
# Methods that tell a counter, a log or a cache from a constant.
MUTATORS = {"add", "append", "appendleft", "clear", "extend", "insert", "setdefault", "update"}
# Names with which code can read attributes that it does not mention.
REFLECTION = {"__dict__", "_asdict", "asdict", "astuple", "getattr", "vars"}
# Where libraries keep the function that they wrap: functools, Numba, NumPy, convergence studies.
WRAPPED = ("__wrapped__", "py_func", "pyfunc", "user_functions")
# What defines an object of a library. The lists are fixed, so that no upgrade is a change.
OWN_FIELDS = ("n", "half_length", "hopping", "domain", "potential", "nonlinearity", "final")
LIBRARY_FIELDS = ("args", "kwds", "coef", "x", "y")


class Found(NamedTuple):
    """`how` is "named" by the code, "held" by what it names, a "literal", or a "word" of it."""

    label: str
    how: str
    value: Any


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in [*folders, str(Path(__file__).parents[2])]]


@cache
def _is_users_file(file: str) -> bool:
    path = Path(file).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not any(map(path.is_relative_to, _library_folders()))


def _is_users(thing: Any) -> bool:
    """Whether a function, class or module is neither installed nor part of dnls_core."""
    if isinstance(thing, FunctionType):
        space = thing.__globals__
    else:
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        space = vars(module) if module else {}
    name = str(space.get("__name__"))
    if name != "__main__" and (
        file := space.get("__file__") or next(iter(space.get("__path__", [])), "")
    ):
        return _is_users_file(file)
    return name not in sys.builtin_module_names


def _attribute(owner: Any, name: str) -> Any:
    """Without running the user's code: a property gives its function."""
    with suppress(AttributeError):
        found = inspect.getattr_static(type(owner), name)
        if isinstance(found, cached_property):
            return found
        if isinstance(found, MemberDescriptorType) or name in getattr(
            type(owner), "_fields", ()
        ):
            return getattr(owner, name, MISSING)
    return inspect.getattr_static(owner, name, MISSING)


def _variable(function: FunctionType, kind: str, name: Any) -> Any:
    if kind == "literal":
        return name
    if kind == "global":
        return function.__globals__.get(name, vars(builtins).get(name, MISSING))
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    try:
        return cells[name].cell_contents
    except ValueError:  # not assigned yet
        return MISSING


def _step(owner: Any, kind: str, key: Any) -> Any:
    """An attribute or item that is plainly stored in `owner`, or MISSING."""
    if kind != "attribute":
        if isinstance(owner, dict) and isinstance(key, str | int):
            return owner.get(key, MISSING)
        if isinstance(owner, list | tuple) and isinstance(key, int):
            with suppress(IndexError):
                return owner[key]
        return MISSING
    if isinstance(owner, ModuleType):
        return getattr(owner, key, MISSING)
    found = _attribute(owner, key)
    # A method or property may use the rest of its object.
    return MISSING if hasattr(type(found), "__get__") else found


def _counts(module: ModuleType, member: Any, has_steps: bool) -> bool:
    """Of a library, functions and mathematical constants count, but not its state."""
    if _is_users(module) or callable(member) or isinstance(member, ModuleType):
        return True
    if member is sys.argv:
        return has_steps
    return isinstance(member, float) and not module.__name__.startswith("dnls_core")


def _extended(label: str, kind: str, key: Any) -> str:
    return f"{label}.{key}" if kind == "attribute" else f"{label}[{_order(key)}]"


class Reach:
    """`found` lists the values in the order of use; `written` the labels that are assigned to."""

    def __init__(self, function: Any, ignored: Collection[str] = ()) -> None:
        self._ignored = ignored
        self.found: list[Found] = []
        self.written: set[str] = set()
        self._seen: dict[int, Any] = {}  # holds each object, so that its id is not reused
        self._open: set[int] = set()
        self._mentioned: set[Any] = set()
        self._objects: list[tuple[str, Any, set[str]]] = []
        self._value("measure", "named", function)
        # Of an object that is passed around whole, the attributes count that any code mentions.
        own_names: set[str] = set()
        while pending := [item for item in self._objects if self._wanted(item[2])]:
            for label, owner, names in pending:
                for name in sorted(self._wanted(names)):
                    names.remove(name)
                    own_names.add(name)
                    self._value(f"{label}.{name}", "held", _attribute(owner, name))
        self.found = [f for f in self.found if f.how != "word" or f.value not in own_names]

    def _wanted(self, names: set[str]) -> set[str]:
        if self._mentioned & REFLECTION:
            return set(names)
        return {name for name in names if name in self._mentioned or name.startswith("__")}

    def _is_new(self, thing: Any) -> bool:
        new = id(thing) not in self._seen
        self._seen[id(thing)] = thing
        return new

    def _function(self, function: FunctionType) -> None:
        code = function.__code__
        if code.co_qualname.startswith("__create_fn__"):  # written by dataclasses
            return
        positional = code.co_varnames[: code.co_argcount]
        defaults = [*zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False)]
        for name, value in [*defaults[::-1], *(function.__kwdefaults__ or {}).items()]:
            self._value(name, "named", value)
        place = f"the code of {code.co_name}"
        for mention in mentions(code):
            if mention.kind == "import":
                name, names, level = mention.value
                with suppress(Exception):
                    module = __import__(name, function.__globals__, None, names, level)
                    self._value(name, "named", module)
            elif mention.kind in ("global", "closure"):
                self._outside(function, mention)
            else:
                self._value(
                    place, "literal" if mention.kind == "literal" else "word", mention.value
                )

    def _outside(self, function: FunctionType, mention: Mention) -> None:
        label, value = mention.value, _variable(function, mention.kind, mention.value)
        self._mentioned |= {label} & REFLECTION
        steps = [
            (kind, key if kind == "attribute" else _variable(function, kind, key))
            for kind, key in mention.steps
        ]
        while steps and (inner := _step(value, *steps[0])) is not MISSING:
            if isinstance(value, ModuleType) and not _counts(value, inner, len(steps) > 1):
                return
            self._mentioned |= {steps[0][1]} & REFLECTION
            label, value = _extended(label, *steps.pop(0)), inner
        kind, key = steps[0] if steps else ("", MISSING)
        if mention.written:
            is_new_part = isinstance(key, str)
            self.written.add(_extended(label, kind, key) if is_new_part else label)
            return
        if kind == "attribute" and key in MUTATORS and not _is_users(type(value)):
            self.written.add(label)
        if label in self._ignored:
            return
        self._value(label, "named", value)
        for kind, key in steps:
            self._value(label, "word" if kind == "attribute" else "named", key)

    def _value(self, label: str, how: str, value: Any) -> None:
        if isinstance(value, np.generic) and value.dtype.itemsize <= 16:
            single = value.dtype in (np.float32, np.complex64)
            value = np.asarray(value) if single else value.item()
        if label in self._ignored or isinstance(value, os.PathLike):
            return
        if value is MISSING or value is SCHEMES or value is os.environ:
            return
        if value is None:
            if how != "literal":
                self.found.append(Found(label, how, None))
        elif isinstance(value, Enum):
            self._value(label, how, value.value)
        elif isinstance(value, str | bytes):
            text = value if isinstance(value, str) else repr(value)
            self._mentioned.add(text)
            self.found.append(Found(label, how, text))
        elif isinstance(value, int):
            self.found.append(Found(label, how, int(value)))
        elif isinstance(value, numbers.Real | Decimal):
            self.found.append(Found(label, how, float(value)))
        elif isinstance(value, complex):
            self.found += [Found(label, how, value.real), Found(label, how, value.imag)]
        elif isinstance(value, range | slice):
            self._value(label, how, (value.start, value.stop, value.step))
        elif id(value) not in self._open:  # it may hold itself
            self._open.add(id(value))
            self._compound(label, how, value)
            self._open.remove(id(value))

    def _compound(self, label: str, how: str, value: Any) -> None:
        if isinstance(value, tuple) and hasattr(value, "_asdict"):
            value = value._asdict()
        elif isinstance(value, Mapping):
            value = _converted(dict, value)
        if isinstance(value, Mapping | list | tuple | set | frozenset | deque):
            self._container(label, how, value)
        elif isinstance(value, np.ndarray):
            self._array(label, how, np.asarray(value))
        elif isinstance(value, partial):
            for part in (value.func, value.args, value.keywords):
                self._value(label, "held", part)
        elif isinstance(value, MethodType):
            self._value(label, how, value.__func__)
            self._value("self", "held", value.__self__)
        elif isinstance(value, property):
            self._value(label, how, value.fget)
        elif isinstance(value, cached_property):
            self._value(label, how, value.func)
        elif isinstance(value, FunctionType) and _is_users(value):
            if self._is_new(value):
                self._function(value)
        elif isinstance(value, SimpleNamespace | Namespace) or _is_users(
            value if isinstance(value, type | ModuleType) else type(value)
        ):
            if self._is_new(value):
                self._object(label, value)
        elif hasattr(type(value), "__array__"):
            self._value(label, how, _converted(np.asarray, value))
        elif not isinstance(value, type | ModuleType):
            self._library_object(label, how, value)

    def _container(self, label: str, how: str, value: Any) -> None:
        if isinstance(value, Mapping):
            value = {k: value[k] for k in value if _extended(label, "", k) not in self._ignored}
        if not isinstance(value, tuple | frozenset):
            self.found.append(Found(label, "length", len(value)))
        inner = "literal" if how == "literal" else "held"
        if isinstance(value, Mapping):
            for key in sorted(value, key=_order):
                if not isinstance(key, str):
                    self._value(label, inner, key)
                self._value(_extended(label, "", key), inner, value[key])
        elif len(value) > LONGEST_LIST and all(isinstance(v, numbers.Number) for v in value):
            self._array(label, how, np.array(list(value)))
        else:
            items = sorted(value, key=_order) if isinstance(value, set | frozenset) else value
            for index, item in enumerate(items):
                self._value(label if how == "literal" else f"{label}[{index}]", inner, item)

    def _array(self, label: str, how: str, array: Any) -> None:
        if array.dtype.kind not in "biufc":
            for item in array.ravel().tolist():
                self._value(label, how, item)
            return
        finite = np.isfinite(array)
        summary = {"shape": list(array.shape), "digest": digest(np.where(finite, array, 0))}
        if not finite.all():
            summary["infinite"] = digest(
                np.nan_to_num(np.where(finite, 0, array), False, 1, 2, 3)
            )
        single = array.dtype in (np.float32, np.complex64)
        self.found.append(Found(label, how, summary | ({"single": True} if single else {})))

    def _object(self, label: str, owner: Any) -> None:
        classes = (owner if isinstance(owner, type) else type(owner)).__mro__
        spaces = [vars(cls) for cls in classes if _is_users(cls)]
        # Special methods run without being mentioned. An instance is past its construction.
        past = () if isinstance(owner, type) else ("__init__", "__post_init__")
        names = {
            name
            for space in [getattr(owner, "__dict__", {}), *spaces]
            for name, member in space.items()
            if not name.startswith(("__", "_abc_"))
            or (
                isinstance(member, FunctionType) and name not in past and "annotate" not in name
            )
        }
        self._objects.append((label, owner, names))
        if isinstance(owner, type) and dataclasses.is_dataclass(owner):
            for field in dataclasses.fields(owner):
                self._value(f"{label}.{field.name}", "held", field.default_factory)

    def _library_object(self, label: str, how: str, value: Any) -> None:
        ours = type(value).__module__.startswith("dnls_core")
        for name in (*WRAPPED, *(OWN_FIELDS if ours else LIBRARY_FIELDS)):
            part = _attribute(value, name)
            if part is None or (name in WRAPPED and not _leads_to_user(part)):
                continue
            if not inspect.isdatadescriptor(part):
                self._value(label if name in WRAPPED else f"{label}.{name}", how, part)
                if name in WRAPPED:
                    return
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            self._value(label, "word", getattr(value, "__name__", MISSING))


def _converted(convert: Any, value: Any) -> Any:
    """Some refuse, such as an archive that is closed or an array on a graphics card."""
    try:
        return convert(value)
    except Exception:
        return MISSING


def _leads_to_user(part: Any) -> bool:
    if isinstance(part, list | partial):
        return True
    part = inspect.unwrap(part) if callable(part) else part
    return isinstance(part, FunctionType) and _is_users(part)


def _order(key: Any) -> str:
    """A key as text that is the same in every process."""
    key = key.item() if isinstance(key, np.generic) else key
    text = repr(key)
    return "" if " at 0x" in text else text
