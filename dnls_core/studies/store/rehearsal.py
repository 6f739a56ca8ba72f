"""A `solve` that takes no steps: it records what it was given, and makes up its states."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...domains import Lattice, Torus
from ...inputs.checks import Array
from ...problem import Problem
from ...solution import Solution
from ...solver import planned
from ...stepping.loop import integrate
from ...stepping.output import Output
from ...stepping.run import Run
from ..recording import RecordingSolve

# Each entry is a list of [norm, projection, projection], or text that must match exactly.
Fingerprint = dict[str, Any]


def _noise(size: int, prime: int, start: int = 1) -> Array:
    """Quadratic residues look like noise, yet are the same in every version of NumPy."""
    return (np.arange(start, start + size) % prime) ** 2 * 7919 % prime / prime - 0.5


def digest(values: ArrayLike) -> list[float] | str:
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        return repr(array.tolist())
    parts = np.array(array, complex, order="C").ravel().view(float)
    probes = [_noise(parts.size, prime) for prime in (65537, 10007)]
    with np.errstate(invalid="ignore", over="ignore"):
        return [float(np.sqrt(np.sum(parts**2))), *(float(np.sum(parts * p)) for p in probes)]


def _behaviour(scheme: str, on_torus: bool) -> list[float] | str:
    """Long steps on rough data, so that every term of the scheme leaves a mark."""
    domain = Torus(16, 2.0) if on_torus else Lattice(16)
    j = np.arange(16)
    xi, u0 = np.cos(j**2), 0.5 + 0.3 * np.exp(1j * j**3)
    problems = [Problem(domain, xi, nonlinearity) for nonlinearity in (0, 1.5)]
    runs = [planned(p, u0, t_end=0.2, dt=0.05, scheme=scheme, progress=False) for p in problems]
    return digest([integrate(run).final for run in runs])


class Rehearsal(RecordingSolve):
    def __init__(self) -> None:
        super().__init__()
        self.record: Fingerprint = {}
        self.solves = 0

    def serve(self, run: Run) -> Solution:
        problem, start = run.problem, run.start
        domain, self.solves = problem.domain, self.solves + 1
        given = {
            "scheme": run.scheme,
            "grid": f"{type(domain).__name__} {start.shape}",
            "dispersion": digest(domain.dispersion),
            "t_end": digest(run.t_end),
            "number of steps": str(run.steps),
            "save_at": digest(run.stops[: len(run.times)]),
            "nonlinearity": digest(problem.nonlinearity),
            "potential": digest(np.broadcast_to(problem.potential, start.shape)),
            "initial state": digest(start),
        }
        if run.tolerance:
            given["tolerance"] = digest(run.tolerance)
            given["work limit"] = digest(run.work_limit)
        if problem.absorption is not None:
            given["absorption"] = digest(problem.absorption)
        if run.earlier:
            given["start time"] = digest(run.t_start)
        self.record |= {
            f"{name} of solve {self.solves}": value for name, value in given.items()
        }
        label = f"behaviour of scheme {run.scheme} on a {type(domain).__name__}"
        if run.scheme and label not in self.record:
            self.record[label] = _behaviour(run.scheme, isinstance(domain, Torus))

        # Every state differs from the others and fills the grid, so that a change in which
        # time or place `measure` looks at shows in its result.
        output, size = Output(run), np.abs(start).max() or 1.0
        for k in range(len(run.stops)):
            noise = _noise(2 * start.size, 1000003, start=7001 * self.solves + 101 * k)
            output.frame(k)[...] = start / 2 + size * noise.view(complex).reshape(start.shape)
            if problem.absorption is not None:
                output.absorbed[k] = abs(noise[0])
            output.keep(k)
        return output.solution(
            mass_drift=0.0, energy_drift=0.0, error=(run.tolerance or np.nan) / 2
        )
