"""Tell the user's code from that of installed packages, and list the names that it uses."""

import dis
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

# With these, code can read attributes that it does not name.
REFLECTION = {"__dict__", "asdict", "astuple", "attrgetter", "getattr", "vars"}


@cache
def is_users_file(file: str) -> bool:
    path = Path(os.path.realpath(file))
    libraries = [
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        str(Path(__file__).parents[1]),
    ]
    return not (
        path.suffix in (".so", ".pyd")
        or {"site-packages", "dist-packages"} & set(path.parts)
        or any(path.is_relative_to(os.path.realpath(folder)) for folder in libraries)
    )


def is_users(thing: Any) -> bool:
    """Whether a function, class or module is neither installed nor part of dnls_core."""
    if isinstance(thing, FunctionType):
        space = thing.__globals__
    else:
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        space = vars(module) if module else {}
    file = space.get("__file__") or next(iter(space.get("__path__", [])), "")
    if file and space.get("__name__") != "__main__":
        return is_users_file(file)
    return space.get("__name__") not in sys.builtin_module_names


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def words(function: FunctionType) -> set[str]:
    """All by which the function might ask for an attribute or an item."""
    found: list[Any] = []
    for code in nested(function.__code__):
        found += [*code.co_names, *code.co_varnames, *code.co_consts]
    found += [item for group in found if isinstance(group, tuple | frozenset) for item in group]
    return {word for word in found if isinstance(word, str)}


def names(function: FunctionType, *operations: str) -> list[str]:
    instructions = (
        op for code in nested(function.__code__) for op in dis.get_instructions(code)
    )
    return sorted({op.argval for op in instructions if op.opname in operations})


def late_imports(function: FunctionType) -> list[ModuleType]:
    """The user's modules that the function imports in its body, and their packages."""
    found: set[str] = set()
    package = function.__globals__.get("__package__")
    for name in names(function, "IMPORT_NAME"):
        for base in [name, *([f"{package}.{name}".rstrip(".")] if package else [])]:
            for full in [base, *(f"{base}.{part}" for part in names(function, "IMPORT_FROM"))]:
                with suppress(Exception):  # the function itself will say so
                    top = full.partition(".")[0]
                    spec: Any = top in sys.modules or util.find_spec(top)
                    if is_users(sys.modules.get(top) or util.module_from_spec(spec)):
                        import_module(full)
                        found |= {full.rsplit(".", k)[0] for k in range(full.count(".") + 1)}
    return [sys.modules[name] for name in sorted(found)]
