"""`solve`: check the arguments, take the steps, and warn of what looks wrong."""

import inspect
import os
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from numpy.typing import ArrayLike

from .accuracy.distance import distance
from .accuracy.grid import doubled
from .accuracy.step_search import reach_tolerance
from .exceptions import AccuracyWarning, InstabilityError, warn
from .inputs.checks import GridFunction
from .problem import Problem
from .solution import Solution
from .stepping.loop import integrate
from .stepping.run import Observers, Run, broadcast
from .stepping.run_warnings import GRID_TOLERANCE, MASS_TOLERANCE, run_warnings

# Pickles of release 0.1 look for their classes here.
__all__ = [
    "MASS_TOLERANCE",
    "AccuracyWarning",
    "InstabilityError",
    "Solution",
    "broadcast",
    "solve",
]


def solve(
    problem: Problem,
    u0: GridFunction | Solution,
    *,
    t_end: float,
    dt: float | None = None,
    scheme: str | None = None,
    tolerance: float | None = None,
    work_limit: float = 60.0,
    check_grid: bool = False,
    save_at: ArrayLike | None = None,
    observe: Observers | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    memory_limit: float = 2e9,
) -> Solution:
    """Integrate to ``t_end`` in equal steps, of a given length or chosen to meet a tolerance.

    Args:
        problem: The equation.
        u0: The state at ``t = 0``: a number, a function of ``x``, or an array of shape ``(n,)``
            or ``(samples, n)``. It broadcasts against the potential. Or a :class:`Solution`,
            to go on from its end.
        t_end: The end time; with ``dt``, a whole number of steps from the start.
        dt: The step.
        scheme: A name from :data:`SCHEMES`; optional with ``tolerance``.
        tolerance: In place of ``dt``, the relative L² error allowed at each saved time. It
            bounds the error of the time steps, and not that of the grid.
        work_limit: The work that a search for ``tolerance`` may do, in nominal seconds. They
            are counted by formula, so that the outcome is the same on every machine.
        check_grid: Solve once more on twice as many points, for ``grid_error``. Functions are
            evaluated anew there; arrays, and functions that prove random, are interpolated.
        save_at: Increasing times at which to keep the state; by default ``t_end`` alone.
            Saving never changes the run.
        observe: Named functions of the state, to keep at the saved times in its place.
        checkpoint: A folder in which the run is kept every half minute. The same call goes on
            from there bit for bit, and so may one with a later ``t_end``.
        progress: Show a progress bar once the run has taken two seconds.
        memory_limit: Refuse a request whose output needs more bytes than this.

    Raises:
        InstabilityError: The solution blew up.
        ValueError: An argument is wrong, or a checkpoint is damaged.

    Warns:
        AccuracyWarning: The mass or the energy drifted, the grid is too coarse, the run
            does not suit its scheme, or the tolerance was not met.
    """
    solution, messages = execute(Run(SimpleNamespace(**locals())))
    if messages:
        warn(". Also, ".join(messages.values()))
    return solution


_SIGNATURE = inspect.signature(solve)


def planned(*args: Any, **options: Any) -> Run:
    """The run that `solve` would make of these arguments."""
    given = _SIGNATURE.bind(*args, **options)
    given.apply_defaults()
    return Run(SimpleNamespace(**given.arguments))


def execute(run: Run) -> tuple[Solution, dict[str, str]]:
    """The solution and the warnings about it, for callers that deal with those themselves."""
    if run.tolerance:
        solution, found = reach_tolerance(run)
    else:
        solution = integrate(run)
        found = run_warnings(run, solution)
    if not run.check_grid:
        return solution, found
    try:
        error = distance(solution, execute(doubled(run))[0], run.start)
    except (InstabilityError, ValueError) as fault:  # which must not cost the first solution
        return solution, found | {"could not check their grid": f"on the doubled grid, {fault}"}
    if error > GRID_TOLERANCE:
        found["changed by more than 1 % on the doubled grid"] = (
            f"the grid is too coarse: doubling it changes the solution by {100 * error:.3g} %; "
            f"use a larger n than {run.problem.domain.n}"
        )
    return replace(solution, grid_error=error), found
