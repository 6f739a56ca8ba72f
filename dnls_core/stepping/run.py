"""The arguments of `solve`, checked once. Everything that serves them takes a `Run`."""

import copy
import os
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..domains import Torus
from ..inputs import time_grid
from ..inputs.checks import Array, GridFunction, one_of, positive_number
from ..inputs.grid_values import on_grid, require_one_argument
from ..problem import Problem
from ..schemes import SCHEMES
from ..solution import Restart, Solution

Observers = Mapping[str, Callable[[Array], Any]]


class Run:
    """`given` has every argument of `solve`, whose signature lists the options."""

    def __init__(self, given: SimpleNamespace) -> None:
        problem, u0, t_end, dt = given.problem, given.u0, given.t_end, given.dt
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
        if (dt is None) == (given.tolerance is None):
            fault = "neither was given" if dt is None else "not both"
            raise TypeError(f"give either a step dt or a tolerance; {fault}")
        if given.scheme is None and dt is not None:
            raise TypeError(
                f"with dt, choose a scheme from {', '.join(SCHEMES)}; or give a tolerance"
            )
        self.problem, self.progress = problem, given.progress
        self.scheme = "" if given.scheme is None else _checked_scheme(given.scheme, problem)
        self.tolerance = 0.0 if dt is not None else _checked_tolerance(given.tolerance)
        self.work_limit = _limit("work_limit", given.work_limit)
        self.observe = _checked_observers(given.observe)
        self.checkpoint = _checked_folder(given.checkpoint)
        # For a study: the least format to go on from, and the files that the run leaves.
        self.oldest_checkpoint, self.checkpoint_files = 1.0, set[Path]()

        self.earlier = _checked_leg(u0, problem) if isinstance(u0, Solution) else None
        self.t_start = self.earlier.t_end if self.earlier else 0.0
        self.t_end = time_grid.real_time("t_end", t_end)
        if self.t_end < self.t_start * (1 - 1e-15):
            raise ValueError(
                f"t_end={t_end} is before the end of the solution to go on from, {self.t_start}; "
                "t_end counts from the start of the first leg"
            )
        if dt is None:  # one step stands in for those that the search will choose
            dt = max(self.t_end - self.t_start, 0) or 1.0
        self.steps = time_grid.count_steps(t_end, dt, self.t_start)
        self.dt = time_grid.exact_step(self.t_start, self.t_end, self.steps, float(dt))
        wanted = t_end if given.save_at is None else given.save_at
        self.precision = time_grid.precision_of(wanted, t_end, dt)
        self.times = time_grid.saved_times(
            wanted, self.t_start, self.t_end, self.precision * self.t_end
        )
        self.start = broadcast(problem, u0.final if isinstance(u0, Solution) else u0)[0]

        self.check_grid, self.u0_function = bool(given.check_grid), u0 if callable(u0) else None
        if self.check_grid:
            _require_finer_grid(problem, self.scheme)

        self.memory_limit = _limit("memory_limit", given.memory_limit)
        states = 1 if self.observe and not self.tolerance else len(self.stops)
        states *= 3 if self.check_grid else 1
        self.check_memory(
            16 * states * self.start.size, f"{states} saved states of {self.start.size} values"
        )

    def trial(self, scheme: str, steps: int) -> "Run":
        """This run in so many steps, with its states kept, for the search to compare."""
        trial = copy.copy(self)
        trial.scheme, trial.steps, trial.dt = scheme, steps, (self.t_end - self.t_start) / steps
        # No time may be moved onto a step by more than rounding.
        trial.observe, trial.precision = {}, 1e-15
        trial.checkpoint_files = set()
        vars(trial).pop("stops", None)
        return trial

    @cached_property
    def stops(self) -> list[float]:
        """The steps from the start to each saved time, and then to the end if it is not one."""
        steps = time_grid.positions(self.times, self.t_start, self.dt, self.precision)
        saved = np.clip(steps, 0, self.steps).tolist()
        return saved if saved[-1] == self.steps else [*saved, float(self.steps)]

    @property
    def restart(self) -> Restart | None:
        """The earlier leg's, unless the state is no longer the one that it left."""
        restart = self.earlier._restart if self.earlier else None
        if restart and len(restart.readings) * self.problem.domain.n == self.start.size:
            return restart if restart.checksum == checksum(self.start) else None
        return None

    @property
    def same_problem(self) -> bool:
        """Whether the earlier leg solved this equation."""
        return self.earlier is not None and self.problem._same_as(self.earlier.problem)

    @property
    def variables(self) -> Array | None:
        """The scheme's variables, if this leg can go on as if there had been no break."""
        if self.earlier and (self.earlier.scheme, self.earlier.dt) == (self.scheme, self.dt):
            return (
                restart.variables if self.same_problem and (restart := self.restart) else None
            )
        return None

    def check_memory(self, needed: float, what: str) -> None:
        if needed > self.memory_limit:
            raise ValueError(
                f"{what} need {needed / 1e9:.3g} GB, more than memory_limit="
                f"{self.memory_limit:.3g} bytes; shorten save_at, keep less with observe, solve "
                "fewer samples at once, or raise memory_limit"
            )


def checksum(state: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(state).data)


def broadcast(problem: Problem, u0: GridFunction) -> tuple[Array, Array]:
    """Views of the initial state and the potential with one shape."""
    start, potential = on_grid("u0", u0, problem.domain.x), problem.potential
    try:
        shape = np.broadcast_shapes(start.shape, potential.shape)
    except ValueError:
        raise ValueError(
            f"u0 has {len(start)} samples but the potential has {len(potential)}"
        ) from None
    return np.broadcast_to(start, shape), np.broadcast_to(potential, shape)


def _limit(name: str, value: float) -> float:
    return np.inf if value == np.inf else positive_number(name, value)


def _checked_tolerance(value: float) -> float:
    if (tolerance := positive_number("tolerance", value)) >= 1:
        raise ValueError(f"tolerance is a relative error, so it must be below 1, not {value}")
    return tolerance


def _checked_folder(checkpoint: Any) -> Path | None:
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    folder = Path(checkpoint).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"checkpoint must be a folder, but {folder} is a file")
    return folder


def _checked_scheme(name: str, problem: Problem) -> str:
    if reason := SCHEMES[one_of("scheme", name, SCHEMES)].unsupported(problem):
        others = ", ".join(
            key for key, other in SCHEMES.items() if not other.unsupported(problem)
        )
        raise ValueError(f"scheme {name!r} {reason}; this problem can have {others}")
    return name


def _require_finer_grid(problem: Problem, scheme: str) -> None:
    if not isinstance(problem.domain, Torus):
        raise ValueError("check_grid needs a Torus; a lattice has no mesh to refine")
    finer = Problem(replace(problem.domain, n=2 * problem.domain.n))
    if scheme and (reason := SCHEMES[scheme].unsupported(finer)):
        raise ValueError(f"check_grid doubles the grid, and scheme {scheme!r} {reason}")


def _checked_observers(observe: Any) -> Observers:
    if observe is None:
        return {}
    if not isinstance(observe, Mapping) or not all(
        isinstance(name, str) and callable(function) for name, function in observe.items()
    ):
        raise TypeError(
            "observe must be a dict of names and functions, such as "
            f"{{'peak': lambda u: abs(u).max()}}, not {observe!r}"
        )
    for name in observe.keys() & {"t", "x", "sample"}:
        raise ValueError(f"observe cannot use the name {name!r}, which is a dimension's")
    for name, function in observe.items():
        hint = "Its times are in save_at, and afterwards in solution.t"
        require_one_argument(f"observe[{name!r}]", function, "the state u", hint)
    return dict(observe)


def _checked_leg(earlier: Solution, problem: Problem) -> Solution:
    if np.isnan(earlier.t_end):
        raise ValueError("this Solution has no t_end to go on from; pass its .final as u0")
    if earlier.problem.domain != problem.domain:
        raise ValueError(
            f"the solution to go on from lives on {earlier.problem.domain}, not on "
            f"{problem.domain}; put its .final on the new grid and pass that as u0"
        )
    return earlier
