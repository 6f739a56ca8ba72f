"""A cheap numerical record of the question that a study asks.

Sample 0 is rehearsed with every solve cut to a few steps. The record holds what each solve
was given, how its scheme behaves on a fixed problem, and what `measure` made of the results.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import GridFunction
from ..domains import Lattice, Torus
from ..problem import Problem
from ..solver import Solution, broadcast, integrate, scheme_for
from ..time_grid import count_steps, saved_steps
from .sampling import Measure, RecordingSolve, measure_once, sample_rng

# Each entry is a list of [norm, projection, projection], or text that must match exactly.
Fingerprint = dict[str, Any]

INPUT_TOLERANCE = 1e-10
# A result may be a difference of states, such as an error, so its rounding is absolute.
RESULT_TOLERANCE, RESULT_FLOOR = 1e-6, 1e-10


def digest(values: ArrayLike) -> list[float] | str:
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        return repr(array.tolist())
    parts = np.array(array, complex, order="C").ravel().view(float)
    squares = np.arange(1, parts.size + 1) ** 2
    # Quadratic residues look like noise, yet are the same in every version of NumPy.
    probes = [squares % prime * 7919 % prime / prime - 0.5 for prime in (65537, 10007)]
    with np.errstate(invalid="ignore", over="ignore"):
        return [float(np.sqrt(np.sum(parts**2))), *(float(np.sum(parts * p)) for p in probes)]


def _behaviour(scheme: str, on_torus: bool) -> list[float] | str:
    """Long steps on rough data, so that every term of the scheme leaves a mark."""
    domain = Torus(16, 2.0) if on_torus else Lattice(16)
    j = np.arange(16)
    xi, u0 = np.cos(j**2), 0.5 + 0.3 * np.exp(1j * j**3)
    problems = [Problem(domain, xi, nonlinearity) for nonlinearity in (0, 1.5)]
    return digest([integrate(problem, u0, 0.2, 0.05, scheme).final for problem in problems])


class _Rehearsal(RecordingSolve):
    def __init__(self) -> None:
        super().__init__()
        self.record: Fingerprint = {}
        self.solves = 0

    def __call__(
        self,
        problem: Problem,
        u0: GridFunction,
        *,
        t_end: float,
        dt: float,
        scheme: str,
        save_at: ArrayLike | None = None,
        progress: bool = False,
        memory_limit: float = np.inf,
    ) -> Solution:
        scheme_for(problem, scheme)
        steps = count_steps(t_end, dt)
        times, saved = saved_steps(t_end if save_at is None else save_at, t_end, dt)
        start, potential = broadcast(problem, u0)
        domain, self.solves = problem.domain, self.solves + 1
        given = {
            "scheme": scheme,
            "grid": f"{type(domain).__name__} {start.shape}",
            "dispersion": digest(domain.dispersion),
            "t_end": digest(t_end),
            "number of steps": str(steps),
            "save_at": digest(saved),
            "nonlinearity": digest(problem.nonlinearity),
            "potential": digest(potential),
            "initial state": digest(start),
        }
        self.record |= {
            f"{name} of solve {self.solves}": value for name, value in given.items()
        }
        label = f"behaviour of scheme {scheme} on a {type(domain).__name__}"
        if label not in self.record:
            self.record[label] = _behaviour(scheme, isinstance(domain, Torus))

        short = super().__call__(
            problem, start, t_end=2 * dt, dt=dt, scheme=scheme, save_at=[0, dt, 2 * dt]
        )
        frames = np.where(saved == 0, 0, 1 + np.arange(len(saved)) % 2)
        return replace(short, t=times, u=short.u[frames], steps=steps)


def fingerprint(measure: Measure, seed: int) -> Fingerprint:
    rehearsal = _Rehearsal()
    data = measure_once(measure, sample_rng(seed, 0), rehearsal)
    record = rehearsal.record
    for name, variable in data.variables.items():
        kind = "coordinate" if name in data.coords else "result"
        record[f"layout of {name}"] = repr(dict(variable.sizes))
        record[f"{kind} {name}"] = digest(variable.values)
    return record


def _agree(label: str, old: Any, new: Any) -> bool:
    if not (isinstance(old, list) and isinstance(new, list)):
        return bool(old == new)
    scale = old[0] if np.isfinite(old[0]) else 0.0
    if label.startswith("result"):
        tolerance = RESULT_TOLERANCE * scale + RESULT_FLOOR
    else:
        tolerance = INPUT_TOLERANCE * scale
    return bool(np.allclose(old, new, rtol=0, atol=tolerance, equal_nan=True))


def changes(old: Fingerprint, new: Fingerprint) -> list[str]:
    """The labels of the entries that differ by more than rounding."""
    return [label for label in new | old if not _agree(label, old.get(label), new.get(label))]
