"""What the solver needs from a scheme."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ..backend.fourier import Field, Workspace
from ..backend.kernels import abs2, complex_pack, kernel, lane_sum, lanes
from ..domains import Domain, Torus
from ..inputs.checks import Array
from ..problem import Problem

# Is shown the Fourier coefficients, at any scale, every so many steps.
ModeCheck = Callable[[Array], None]
STEPS_BETWEEN_MODE_CHECKS = 8


class Scheme(ABC):
    """Advances a batch `u0` of shape (samples, n) in steps of `dt`.

    `state` is whatever the scheme carries from step to step, by default the Fourier
    coefficients.
    """

    order: ClassVar[int]  # on smooth problems
    rough_order: ClassVar[float] = 0.5  # the least that it has shown on rough ones
    splits: ClassVar[bool] = False  # it turns the phase by ξ, and so is stable for any ξ
    ffts_per_step: ClassVar[int]  # with a nonlinearity
    torus_only: ClassVar[bool] = False
    absorbs: ClassVar[bool] = False
    exact_if_linear: ClassVar[bool] = False  # it follows -∂² + ξ by its eigenstates
    two_step: ClassVar[bool] = False  # it starts with a step of first order
    variable_count: ClassVar[int] = 1
    # What it leaves out for the fast part of the wave, if it assumes that part to be small.
    neglects: ClassVar[str] = ""
    state: Array

    @classmethod
    def unsupported(cls, problem: Problem) -> str | None:
        """Why the scheme cannot serve this problem, to follow its name in a message."""
        if cls.torus_only and not isinstance(problem.domain, Torus):
            return "is for the torus alone"
        if problem.absorption is not None and not cls.absorbs:
            return "cannot absorb"
        return None

    @classmethod
    def step_seconds(cls, domain: Domain) -> float:
        """The nominal cost of a step of one sample. An FFT stands for the kernels around it too."""
        return cls.ffts_per_step * (5e-7 + 3.3e-10 * domain.n * math.log2(domain.n))

    @classmethod
    def setup_seconds(cls, domain: Domain) -> float:
        """The nominal cost, for each potential, of what later runs of the problem share."""
        return 0.0

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        self.space = Workspace(*u0.shape)
        self.xi = self.space.array(problem.potential)
        self.lam = problem.nonlinearity
        self.sigma = (
            None if problem.absorption is None else self.space.array(problem.absorption)
        )
        self.absorbed = np.zeros(len(u0))  # so far, as a plain sum of |u|² over the grid
        self.dt = dt

    @abstractmethod
    def step(self) -> None: ...

    def advance(self, steps: int, check_modes: ModeCheck) -> None:
        step = self.step
        for _ in range(steps // STEPS_BETWEEN_MODE_CHECKS):
            check_modes(self.state)
            for _ in range(STEPS_BETWEEN_MODE_CHECKS):
                step()
        for _ in range(steps % STEPS_BETWEEN_MODE_CHECKS):
            step()

    def snapshot(self, field: Field) -> Array:
        """Write the grid values to `field`, without disturbing the run; return the absorbed."""
        field.data[...] = self.state
        field.to_space()
        return self.absorbed

    def variables(self) -> Array:
        """All that the next step depends on, once one was taken: (count, samples, n)."""
        return self.state[np.newaxis, :, : self.space.n]

    def set_variables(self, variables: Array) -> None:
        self.state[:, : self.space.n] = variables[0]

    def fast_mass(self) -> Array:
        """That of the part that `neglects` speaks of, as a plain sum of |u|² over the grid."""
        raise NotImplementedError

    def force(self, field: Field) -> None:
        """Replace the coefficients of u by n times those of f = (ξ + λ|u|²) u."""
        field.to_space()
        _force(field.data, self.xi, self.lam)
        field.to_fourier()


def weighted_power(u: Array, weights: Array) -> Array:
    _weighted_power(total := np.empty(len(u)), u, np.atleast_2d(weights))
    return total


@kernel
def _weighted_power(total: Array, u: Array, weights: Array) -> None:
    for i in range(len(u)):
        power = complex_pack(0.0, 0.0)
        for j in lanes(u):
            power += weights[i % len(weights), j] * abs2(u[i, j])
        total[i] = lane_sum(power).real


@kernel
def _force(u: Array, xi: Array, lam: float) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            u[i, j] *= xi[i, j] + lam * abs2(u[i, j])
