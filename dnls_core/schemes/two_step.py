"""The recurrence that the finite difference scheme and sEWI share."""

from abc import abstractmethod

import numpy as np

from ..backend.fourier import Field
from ..backend.kernels import kernel, lanes
from ..domains import Domain
from ..inputs.checks import Array
from ..problem import Problem
from .base import Scheme

Weights = tuple[Array, Array]


@kernel
def _leap(old: Array, work: Array, a: Array, b: Array) -> None:
    for i in range(len(old)):
        for j in lanes(old):
            old[i, j] = work[i, j] = a[j] * old[i, j] + b[j] * work[i, j]


class TwoStep(Scheme):
    """ûⁿ⁺¹ = A ûⁿ⁻¹ - iτB f̂ⁿ with f = (ξ + λ|u|²) u, started by û¹ = A₀ û⁰ - iτB₀ f̂⁰."""

    order, ffts_per_step, two_step, variable_count = 2, 2, True, 2

    @abstractmethod
    def weights(self, z: Array) -> Weights:
        """A and B as functions of z = τω."""

    @abstractmethod
    def starting_weights(self, z: Array, domain: Domain) -> Weights:
        """A₀ and B₀."""

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        domain, multiplier = problem.domain, self.space.multiplier
        z = dt * domain.dispersion
        self.next_weights, self.later_weights = (
            (multiplier(a), multiplier(-1j * dt / domain.n * b))
            for a, b in (self.starting_weights(z, domain), self.weights(z))
        )
        self.state = self.space.coefficients(u0)
        self.previous = self.space.coefficients(u0)
        self.work = Field(self.space, self.state[:, : domain.n])

    def step(self) -> None:
        self.force(self.work)
        _leap(self.previous, self.work.data, *self.next_weights)
        self.state, self.previous = self.previous, self.state
        self.next_weights = self.later_weights

    def variables(self) -> Array:
        return np.array([self.state, self.previous])[..., : self.space.n]

    def set_variables(self, variables: Array) -> None:
        self.state[:, : self.space.n], self.previous[:, : self.space.n] = variables
        self.work.data[...] = self.state
        self.next_weights = self.later_weights
