"""A digest of the user's code that some functions reach, and of the values that it uses.

It does not understand the code, so a harmless edit changes it too. Each value stands under a
label, and two digests are compared on the labels that they share. What is not the same
everywhere, such as compiled code, has the version in its label.
"""

import hashlib
import inspect
import os
import platform
import re
import sys
from argparse import Namespace
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .arrays import TOLERANCE, agree, digest
from .user_code import REFLECTION, is_users, late_imports, names, words

Record = dict[str, Any]
PYTHON = f"Python {platform.python_version()}"
# Where the standard library, Numba, NumPy and convergence studies keep what they wrap.
WRAPPERS = ("__wrapped__", "py_func", "pyfunc", "func")
WRAPPED = (*WRAPPERS, "args", "keywords", "__func__", "__self__", "fget", "user_functions")
MOST_ITEMS = 64  # a longer list counts as an array, and a larger dict as one value
LIBRARY_DEPTH = 3  # how far to follow one library object into the next
# Marks an item of a dict that no code asks for by name, such as the number of samples.
UNNAMED = " (not named in the code)"


class CodeDigest:
    """Made before the functions run. What they change, such as a counter, then does not count."""

    def __init__(self, function: Any) -> None:
        self.function, self.found, self.varying = function, _walk(function), set[str]()

    def record(self, samples: int = 0) -> Record:
        old, new = self.found, _walk(self.function)
        self.varying |= {k for k in old.keys() & new.keys() if repr(old[k]) != repr(new[k])}
        self.found = new
        found = {label: new[label] for label in new if label not in self.varying}
        return {"python": PYTHON, "samples": samples, "found": found}


def changes(old: Record, new: Record) -> list[str]:
    def differs(label: str) -> bool:
        before, after = old["found"][label], new["found"][label]
        is_held = "." in label or "[" in label
        if is_held and (before, after) == ([old["samples"]], [new["samples"]]):
            return False  # the number of samples, among the user's settings
        if label.endswith(UNNAMED) and re.search(
            r"(samples|workers|scheduler)'\]", label, re.I
        ):
            return False
        tolerance = 1e-5 if "single precision" in before else TOLERANCE
        pairs = zip(before, after, strict=False)
        return len(before) != len(after) or not all(agree(*pair, tolerance) for pair in pairs)

    shared = [label for label in new["found"] if label in old["found"]]
    return [label.partition(" (")[0] for label in shared if differs(label)]


def _walk(function: Any) -> dict[str, list[Any]]:
    """Attributes count if any code names them, and they may lead to more code."""
    walk = _Walk(set())
    while True:
        known, walk = set(walk.words), _Walk(walk.words)
        walk.visit("the function", function)
        if walk.words == known:
            return dict(walk.found)


def _text(value: Any) -> str:
    if isinstance(value, CodeType):
        arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        parts = value.co_code, value.co_exceptiontable, value.co_names, value.co_freevars
        return _text((*parts, arguments, value.co_consts))
    if isinstance(value, tuple | frozenset):
        return repr((list if isinstance(value, tuple) else sorted)(map(_text, value)))
    return re.sub(r" at 0x\w+", "", repr(value))


def _hash(value: Any) -> str:
    """Keeps the file small, and a user's notes out of it."""
    return hashlib.sha256(_text(value).encode(errors="replace")).hexdigest()[:12]


class _Walk:
    def __init__(self, known_words: set[str]) -> None:
        self.words, self.found = known_words, defaultdict[str, list[Any]](list)
        self.definitions: set[Any] = set()  # those that have been read
        self.inside: list[int] = []  # an object may hold itself

    def visit(self, label: str, value: Any, depth: int = 0) -> None:
        note = self.found[label].append
        if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isabs(value)):
            return  # it differs between machines
        if isinstance(value, float):
            note([float(value)])
        elif isinstance(value, int | np.integer):
            note(int(value))
        elif value is None or isinstance(value, str | bytes):
            self.words.add(str(value))
            note(_hash(str(value)))
        elif id(value) not in self.inside:
            self.inside.append(id(value))
            with suppress(Exception):  # some refuse to be read, such as a closed archive
                self._compound(label, value, depth)
            self.inside.pop()

    def _compound(self, label: str, value: Any, depth: int) -> None:
        note, kind = self.found[label].append, type(value)
        for name in WRAPPED:
            part = None if isinstance(value, type | ModuleType) else _stored(value, name)
            if part is not None and (name != "__wrapped__" or is_users(inspect.unwrap(part))):
                self.visit(label, part)  # but not a library's own wrappers, which come and go
        if isinstance(value, FunctionType | type | ModuleType):
            note(_hash(value.__name__.rpartition(".")[2]))
            if is_users(value) and value not in self.definitions:
                self.definitions.add(value)
                self._definition(value)
        elif isinstance(value, Mapping) and value is not os.environ:
            note(_hash(frozenset(value)))
            for key in sorted(value, key=_text):
                own = isinstance(key, str) and len(value) <= MOST_ITEMS
                item = f"{label}[{key!r}]{UNNAMED * (key not in self.words)}"
                self.visit(item if own else label, value[key], depth)
        elif isinstance(value, list | tuple | set | frozenset | deque):
            note(len(value))
            items = sorted(value, key=_text) if isinstance(value, Set) else list(value)
            long = len(items) > MOST_ITEMS and all(isinstance(v, float | int) for v in items)
            for part in [np.array(items)] if long else items:
                self.visit(label, part, depth)
        elif isinstance(value, complex) or hasattr(kind, "__array__"):
            self._array(label, np.asarray(value))
        elif is_users(kind) or kind in (SimpleNamespace, Namespace):
            self.visit(label, kind)
            self._attributes(f"{label}.", value, dir(value))
        elif kind.__module__.startswith("dnls_core"):
            listed = [field.name for field in fields(value)] if is_dataclass(value) else []
            for name in sorted({*listed, *vars(value).keys() & self.words}):
                if not name.startswith("_"):
                    self.visit(f"{label}.{name}", getattr(value, name))
        elif inspect.isroutine(value) or isinstance(value, np.ufunc):
            note(_hash(getattr(value, "__name__", "")))
        elif depth < LIBRARY_DEPTH and not any(_stored(value, name) for name in WRAPPERS):
            self._library_object(label, value, depth)

    def _definition(self, value: FunctionType | type | ModuleType) -> None:
        name = value.__name__
        if isinstance(value, ModuleType):
            self._attributes("", value, vars(value))
        elif isinstance(value, type):
            self.visit(f"the bases of {name}", value.__bases__)
            methods = {k for k, v in vars(value).items() if hasattr(type(v), "__get__")}
            for key in sorted(methods):  # a library may call any of them
                self.visit(f"{name}.{key} ({PYTHON})", vars(value)[key])
            self._attributes(f"{name}.", value, vars(value).keys() - methods)
        else:
            code = value.__code__
            if value.__doc__ and code.co_consts[:1] == (value.__doc__,):
                code = code.replace(co_consts=("", *code.co_consts[1:]))
            self.found[f"the code of {name} ({PYTHON})"].append(_hash(code))
            self.words |= words(value)
            self.visit(f"the defaults of {name}", (value.__defaults__, value.__kwdefaults__))
            self.visit(f"the imports of {name}", late_imports(value))
            for key, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
                with suppress(ValueError):  # not assigned yet
                    self.visit(f"{key} in {name}", cell.cell_contents)
            for key in names(value, "LOAD_GLOBAL", "LOAD_NAME"):
                self.visit(key, value.__globals__.get(key))

    def _attributes(self, prefix: str, owner: Any, candidates: Iterable[str]) -> None:
        for name in sorted(candidates):
            wanted = name in self.words or self.words & REFLECTION
            if wanted and not name.startswith(("__", "_abc_")):
                self.visit(prefix + name, _stored(owner, name))

    def _array(self, label: str, array: Any) -> None:
        self.visit(label, array.shape)
        if array.dtype in (np.float32, np.complex64):
            self.found[label].append("single precision")
        if array.dtype.kind in "biufc":
            finite = np.isfinite(array)
            self.found[label] += [
                digest(np.where(finite, array, 0)),
                _hash(array[~finite].tolist()),
            ]
        else:
            self.visit(label, array.tolist())

    def _library_object(self, label: str, value: Any, depth: int) -> None:
        """What pickle would keep of it, but for its private notes."""
        library = sys.modules[type(value).__module__.partition(".")[0]]
        label = f"{label} ({library.__name__} {getattr(library, '__version__', PYTHON)})"
        arguments, state = [*value.__reduce_ex__(4), None][1:3]
        self.visit(label, arguments, depth + 1)
        for part in state if isinstance(state, tuple) else [state]:
            if isinstance(part, dict):
                part = [v for k, v in part.items() if k[0] != "_" or type(v) is np.ndarray]
            self.visit(label, part, depth + 1)


def _stored(owner: Any, name: str) -> Any:
    """An attribute, without running the user's code for it."""
    found = inspect.getattr_static(owner, name, None)
    built_in = inspect.ismemberdescriptor(found) or inspect.isgetsetdescriptor(found)
    return getattr(owner, name, None) if built_in else found
