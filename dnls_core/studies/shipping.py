"""Send a task to workers with the user's code as the caller sees it.

Pickle would send a module's function by name, and a worker would then use its own copy of the
module, which may be older or missing. So all that is not installed travels by value.
"""

import io
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..digests.user_code import REFLECTION, is_users, late_imports, words
from ..problem import Problem

_LOCK = threading.RLock()  # cloudpickle's registry and sys.modules are shared by all threads


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, known_words: set[str], cleanup: ExitStack) -> None:
        super().__init__(file)
        self.words, self.cleanup, self.imported = known_words, cleanup, dict[str, ModuleType]()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type(_unpacked)) and is_users(thing.__wrapped__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, Problem) and "check_grid" in self.words:
            return object.__new__, (Problem,), vars(thing) | {"_eigenbases": {}}
        if not (isinstance(thing, FunctionType | type | ModuleType) and is_users(thing)):
            return super().reducer_override(thing)
        if isinstance(thing, ModuleType):  # the rest of it may be large, or refuse to travel
            used = {k: v for k, v in vars(thing).items() if k in self.words or k == "__path__"}
            if self.words & REFLECTION:
                used |= {k: v for k, v in vars(thing).items() if not k.startswith("__")}
            return ModuleType, (thing.__name__,), used
        if isinstance(thing, FunctionType):
            self.words |= words(thing)
            self.imported |= {module.__name__: module for module in late_imports(thing)}
        home = sys.modules.get(thing.__module__)
        if home and home.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(home)
            self.cleanup.callback(cloudpickle.unregister_pickle_by_value, home)
        return super().reducer_override(thing)


def _cached(function: Any, parameters: Any) -> Any:
    return lru_cache(**parameters)(function)


@lru_cache(maxsize=1)
def _unpacked(token: str, content: bytes) -> Any:
    """Once for each worker and study, so that a task's own caches last."""
    return cloudpickle.loads(content)


class Shipped:
    """Calls `task`, wherever it is unpickled."""

    def __init__(self, task: Callable[[int], Any]) -> None:
        self.token, known_words, imported = (
            uuid.uuid4().hex,
            set[str](),
            dict[str, ModuleType](),
        )
        while True:  # each function may name more of a module, and so lead to more functions
            before, file = (len(known_words), len(imported)), io.BytesIO()
            with _LOCK, ExitStack() as cleanup:
                pickler = _Pickler(file, known_words, cleanup)
                pickler.dump((task, imported))
            imported = imported | pickler.imported
            if before == (len(known_words), len(imported)):
                break
        self.content = file.getvalue()

    def __call__(self, k: int) -> Any:
        task, imported = _unpacked(self.token, self.content)
        if not imported:
            return task(k)
        with _LOCK:
            own = {name: sys.modules[name] for name in imported if name in sys.modules}
            sys.modules.update(imported)
            try:
                return task(k)
            finally:
                for name in imported:
                    del sys.modules[name]
                sys.modules.update(own)
