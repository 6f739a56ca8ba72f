"""Run a scheme from 0 to the end time, saving states and watching the mass."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from . import diagnostics
from .checks import Array, GridFunction, on_grid, one_of, positive_number
from .domains import Torus
from .problem import Problem
from .schemes import SCHEMES, Scheme
from .time_grid import count_steps, saved_steps

MEMORY_LIMIT = 2e9
MASS_TOLERANCE = 0.01
# The equation conserves mass, so growth by this factor is blow-up even before overflow.
BLOW_UP = 1e6
STEPS_BETWEEN_CHECKS = 50
# Samples advance together in groups of about this many points, which stay in the cache.
GROUP_POINTS = 4096


class InstabilityError(ArithmeticError):
    """The numerical solution blew up: it is not finite, or its mass grew a millionfold."""


class AccuracyWarning(UserWarning):
    """The mass, which the equation conserves, drifted by more than 1 %."""


@dataclass(frozen=True, eq=False)
class Solution:
    """What :func:`solve` returns.

    Attributes:
        problem: The problem that was solved.
        t: The saved times.
        u: The saved states, of shape ``(times, n)`` or ``(times, samples, n)``.
        final: The state at ``t_end``, whether or not ``save_at`` lists it.
        steps: The number of steps taken.
        mass_drift: The largest relative change of mass seen in any sample.
    """

    problem: Problem
    t: Array
    u: Array
    final: Array
    steps: int
    mass_drift: float

    @cached_property
    def mass(self) -> Array:
        """The mass at each saved time."""
        return np.array([diagnostics.mass(self.problem.domain, u) for u in self.u])

    @cached_property
    def energy(self) -> Array:
        """The energy at each saved time."""
        return np.array([diagnostics.energy(self.problem, u) for u in self.u])


def solve(
    problem: Problem,
    u0: GridFunction,
    *,
    t_end: float,
    dt: float,
    scheme: str,
    save_at: ArrayLike | None = None,
    progress: bool = True,
    memory_limit: float = MEMORY_LIMIT,
) -> Solution:
    """Integrate from ``t = 0`` to ``t_end`` in equal steps.

    Args:
        problem: The equation.
        u0: The initial state: a number, a function of ``x``, or an array of shape ``(n,)``
            or ``(samples, n)``. It broadcasts against the potential.
        t_end: The end time, a whole number of steps.
        dt: The step.
        scheme: A name from :data:`SCHEMES`.
        save_at: Increasing times, each a whole number of steps, at which to keep the state.
            By default only the final state is kept. Saving never changes the result.
        progress: Show a progress bar once the run has taken two seconds.
        memory_limit: Refuse a request whose output needs more bytes than this.

    Raises:
        InstabilityError: The solution blew up.

    Warns:
        AccuracyWarning: The mass drifted by more than 1 %.
    """
    solution = integrate(problem, u0, t_end, dt, scheme, save_at, progress, memory_limit)
    if solution.mass_drift > MASS_TOLERANCE:
        warnings.warn(
            f"the mass drifted by {100 * solution.mass_drift:.3g} % with scheme {scheme!r} and "
            f"dt={dt}, so the result is inaccurate; use a smaller dt",
            AccuracyWarning,
            stacklevel=2,
        )
    return solution


def integrate(
    problem: Problem,
    u0: GridFunction,
    t_end: float,
    dt: float,
    scheme: str,
    save_at: ArrayLike | None = None,
    progress: bool = False,
    memory_limit: float = MEMORY_LIMIT,
) -> Solution:
    """`solve` without the warning, for callers that deal with `mass_drift` themselves."""
    stepper = scheme_for(problem, scheme)
    steps = count_steps(t_end, dt)
    times, saved = saved_steps(t_end if save_at is None else save_at, t_end, dt)
    stops = saved.tolist() + ([] if saved[-1] == steps else [steps])
    start, potential = broadcast(problem, u0)
    check_memory(len(stops), start.size, memory_limit)

    domain, step = problem.domain, float(t_end) / steps if steps else float(dt)
    states = np.empty((len(stops), *start.shape), complex)
    rows, potentials = start.reshape(-1, domain.n), potential.reshape(-1, domain.n)
    frames = states.reshape(len(stops), -1, domain.n)
    size, drift = max(1, GROUP_POINTS // domain.n), 0.0
    hidden = {} if progress else {"disable": True}  # otherwise TQDM_DISABLE decides
    with tqdm(
        total=steps * len(rows), desc=scheme, unit="step", delay=2, leave=False, **hidden
    ) as bar:
        for first in range(0, len(rows), size):
            group = slice(first, first + size)
            part = Problem(domain, potentials[group], problem.nonlinearity)
            frames[0, group] = rows[group]
            run = _Run(
                stepper(part, frames[0, group], step), scheme, first if start.ndim > 1 else None
            )
            for frame, stop in zip(frames[:, group], stops, strict=True):
                run.advance_to(stop, bar)
                if stop:
                    run.stepper.read(frame)
            drift = max(drift, run.drift)
    return Solution(problem, times, states[: len(times)], states[-1], steps, drift)


def scheme_for(problem: Problem, name: str) -> type[Scheme]:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    scheme = SCHEMES[one_of("scheme", name, SCHEMES)]
    if scheme.torus_only and not isinstance(problem.domain, Torus):
        others = ", ".join(key for key, other in SCHEMES.items() if not other.torus_only)
        raise ValueError(f"scheme {name!r} is for the torus alone; on a lattice use {others}")
    return scheme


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


def check_memory(states: int, points: int, limit: float) -> None:
    needed = 16 * states * points
    if limit != np.inf and needed > positive_number("memory_limit", limit):
        raise ValueError(
            f"{states} saved states of {points} values need {needed / 1e9:.3g} GB, more than "
            f"memory_limit={limit:.3g} bytes; shorten save_at, solve fewer samples at once, "
            "or raise memory_limit"
        )


class _Run:
    """One group of samples on its way through time."""

    def __init__(self, stepper: Scheme, name: str, first_sample: int | None) -> None:
        self.stepper, self.name, self.first_sample = stepper, name, first_sample
        self.done, self.drift = 0, 0.0
        self.initial_mass = self._mass()
        if not np.isfinite(self.initial_mass).all():
            raise ValueError("u0 is so large that its mass overflows; rescale it")

    def _mass(self) -> Array:
        parts = self.stepper.state.view(float)
        # Not BLAS, which may start threads. The tiny term keeps u = 0 from giving 0/0.
        return np.einsum("ij,ij->i", parts, parts) + 1e-300

    def advance_to(self, stop: int, bar: tqdm) -> None:
        step = self.stepper.step
        while self.done < stop:
            count = min(stop - self.done, STEPS_BETWEEN_CHECKS)
            for _ in range(count):
                step()
            self.done += count
            self._check_mass()
            bar.update(count * len(self.initial_mass))

    def _check_mass(self) -> None:
        with np.errstate(over="ignore"):
            drifts = np.abs(self._mass() / self.initial_mass - 1)
        worst = int(drifts.argmax())  # a NaN counts as the largest
        if not drifts[worst] < BLOW_UP:
            dt = self.stepper.dt
            sample = (
                "" if self.first_sample is None else f" in sample {self.first_sample + worst}"
            )
            raise InstabilityError(
                f"scheme {self.name!r} blew up{sample} by t={self.done * dt:.6g} (step "
                f"{self.done}); use a smaller dt than {dt:.6g}, so that dt·max|ξ + λ|u|²| is "
                "well below 1, or a splitting scheme such as 'strang', which conserves mass"
            )
        self.drift = max(self.drift, float(drifts[worst]))
