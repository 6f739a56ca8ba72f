"""Reasons to distrust a finished run, each with its way out."""

import numpy as np

from ..schemes import SCHEMES
from ..solution import Solution
from . import monitor
from .run import Run

MASS_TOLERANCE = ENERGY_TOLERANCE = GRID_TOLERANCE = 0.01
# The share of the mass in the top eighth of the modes. Sound runs on rough potentials stay under
# 1e-5, and a focusing wave that reaches 1e-4 is wrong by several per cent.
CROWDING_TOLERANCE = 3e-5
FAST_TOLERANCE = 0.02
FEW_STEPS = 10

MASS_DRIFTED = "drifted in mass by more than 1 %"


def _fast_error(run: Run, solution: Solution) -> float:
    """How wrong a scheme may be for what it `neglects`: the fast part's phase is unknown."""
    assert solution._restart
    neglects, problem = SCHEMES[solution.scheme].neglects, run.problem
    if not neglects:
        return 0.0
    peak = max(np.abs(u).max() for u in (run.start, solution.final))
    phase = abs(problem.nonlinearity) * peak**2 * run.t_end
    share = solution._restart.readings[:, monitor.FAST].max()
    own = (
        phase + ("potential" in neglects) * np.ptp(problem.potential, axis=-1).max() * run.t_end
    )
    return float(np.sqrt(share) * min(own, 2) + 2 * share * phase)


def run_warnings(run: Run, solution: Solution, error_known: bool = False) -> dict[str, str]:
    """Messages for `solve`, under phrases that complete a study's "3 of 8 samples ..."."""
    assert solution._restart
    found, scheme = {}, SCHEMES[solution.scheme]
    setting = f"with scheme {solution.scheme!r} and dt={solution.dt:.6g}"
    if not error_known and _fast_error(run, solution) > FAST_TOLERANCE:
        found["had a large fast part, which their scheme takes to be small"] = (
            f"scheme {solution.scheme!r} assumes that the fast part of the wave is small, but with "
            f"dt={solution.dt:.6g} it holds {solution._restart.readings[:, monitor.FAST].max():.1e} "
            "of the mass, and a run at half the step may be as wrong; use a much smaller dt, or "
            "give a tolerance"
        )
    if solution.mass_drift > MASS_TOLERANCE:
        found[MASS_DRIFTED] = (
            f"the mass drifted by {100 * solution.mass_drift:.3g} % {setting}, so the result is "
            "inaccurate; use a smaller dt"
        )
    if solution.energy_drift > ENERGY_TOLERANCE:
        found["drifted in energy by more than 1 %"] = (
            f"the energy drifted by {100 * solution.energy_drift:.3g} % of its scale {setting}, "
            "so the step does not resolve the potential or the fastest waves; use a smaller dt"
        )
    if (crowding := solution._restart.readings[:, monitor.CROWDING].max()) > CROWDING_TOLERANCE:
        first = ", if a smaller dt does not cure it" if found else ""
        found["filled the highest modes of their grid"] = (
            f"the grid is too coarse: the top eighth of its modes held up to {crowding:.1e} of "
            f"the mass; use a larger n than {run.problem.domain.n}{first}"
        )
    if scheme.two_step and 0 < run.steps < FEW_STEPS and run.variables is None:
        found[f"ran a two-step scheme for fewer than {FEW_STEPS} steps"] = (
            f"scheme {solution.scheme!r} starts with a first-order step, which dominates a run "
            f"of {run.steps}. To solve in legs, pass the last Solution as u0 and keep the problem "
            "and dt, or use a one-step scheme"
        )
    return found
