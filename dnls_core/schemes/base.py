"""What the solver needs from a scheme."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ..checks import Array
from ..fourier import Field, Workspace
from ..problem import Problem
from ..simd import abs2, kernel, lanes


class Scheme(ABC):
    """Advances a batch `u0` of shape (samples, n) in steps of `dt`.

    `state` is whatever the scheme carries from step to step, by default the Fourier
    coefficients. Its squared norm is proportional to the mass, which the solver watches.
    """

    order: ClassVar[int]  # on smooth problems
    ffts_per_step: ClassVar[int]  # with a nonlinearity
    torus_only: ClassVar[bool] = False
    state: Array

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        self.space = Workspace(*u0.shape)
        self.xi = self.space.array(problem.potential)
        self.lam = problem.nonlinearity
        self.dt = dt

    @abstractmethod
    def step(self) -> None: ...

    def read(self, out: Array) -> None:
        """Write the solution's grid values to `out`, without disturbing the state."""
        self.space.values(self.state, out)

    def force(self, field: Field) -> None:
        """Replace the coefficients of u by n times those of f = (ξ + λ|u|²) u."""
        field.to_space()
        _force(field.data, self.xi, self.lam)
        field.to_fourier()


@kernel
def _force(u: Array, xi: Array, lam: float) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            u[i, j] *= xi[i, j] + lam * abs2(u[i, j])
