"""A splitting that keeps the potential with the dispersion."""

import numpy as np

from ..backend.fourier import Field, Workspace
from ..backend.kernels import WIDTH, abs2, complex_pack, kernel, lane_sum, planar, set_planar
from ..domains import Domain
from ..eigenstates import BLOCK, eigenbases, too_large
from ..inputs.checks import Array
from ..problem import Problem
from .base import STEPS_BETWEEN_MODE_CHECKS, ModeCheck, Scheme
from .special import cis
from .splitting import kick


@kernel
def _step(u: Array, work: Array, lam_t: float, v: Array, turns: Array) -> None:
    """u ← Σ turns[k] (v_k·w) v_k with w = exp(-iλt|u|²) u. Each v_k leaves memory once."""
    m = len(turns) // WIDTH
    for j in range(len(u)):
        set_planar(work, j, planar(u, j) * cis(-lam_t * abs2(planar(u, j))))
        set_planar(u, j, complex_pack(0.0, 0.0))
    for k in range(0, len(turns), BLOCK):
        for first in range(0, len(u), m):  # of a sample
            a = b = c = d = complex_pack(0.0, 0.0)
            for j in range(m):
                w, at = planar(work, first + j), k * m + BLOCK * j
                a, b = a + planar(v, at) * w, b + planar(v, at + 1) * w
                c, d = c + planar(v, at + 2) * w, d + planar(v, at + 3) * w
            p, q = turns[k] * lane_sum(a), turns[k + 1] * lane_sum(b)
            r, s = turns[k + 2] * lane_sum(c), turns[k + 3] * lane_sum(d)
            for j in range(m):
                w, at = planar(u, first + j), k * m + BLOCK * j
                w = w + planar(v, at) * p + planar(v, at + 1) * q
                set_planar(u, first + j, w + planar(v, at + 2) * r + planar(v, at + 3) * s)


@kernel
def _gather(out: Array, parts: Array) -> None:
    for j in range(len(parts)):
        for lane in range(WIDTH):
            out[WIDTH * j + lane] = complex(parts[j, lane], parts[j, WIDTH + lane])


class EigenStrang(Scheme):
    """u ← K e^{-iτH} K u, with H = -∂² + ξ and the half kick K = exp(-iτλ|u|²/2).

    The flow of H is exact, in its eigenbasis, so no derivative of ξ enters the error. As in
    the other splittings, the last half kick of a step is owed until the next.
    """

    order, ffts_per_step, exact_if_linear = 2, 2, True  # its two transforms are dense

    @classmethod
    def step_seconds(cls, domain: Domain) -> float:
        return 1.5e-6 + (1.9e-10 if domain.n <= 1024 else 4e-10) * domain.n**2

    @classmethod
    def setup_seconds(cls, domain: Domain) -> float:
        return 5e-8 * domain.n**2 + 1e-10 * domain.n**3

    @classmethod
    def unsupported(cls, problem: Problem) -> str | None:
        return too_large(problem) or super().unsupported(problem)

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        self.field, self.owed = Field(self.space), 0.0
        self.state, self.zero = self.field.data, self.space.array(0.0)
        packs = Workspace(self.state.size // WIDTH, WIDTH)
        self.u, work, bases = packs.array(), packs.array(), eigenbases(problem)
        self._spread(u0)
        size = len(work) // len(bases)
        self.samples = [
            (self.u[k * size : (k + 1) * size], work[:size], v, np.exp(-1j * dt * energies))
            for k, (energies, v) in enumerate(bases)
        ]

    def _spread(self, u: Array) -> None:
        self.state[:, : self.space.n] = u
        parts, packs = self.u.view(float), self.state.reshape(-1, WIDTH)
        parts[:, :WIDTH], parts[:, WIDTH:] = packs.real, packs.imag

    def step(self) -> None:
        for u, work, v, turns in self.samples:
            _step(u, work, self.lam * (self.owed + self.dt / 2), v, turns)
        self.owed = self.dt / 2

    def advance(self, steps: int, check_modes: ModeCheck) -> None:
        for step in range(1, steps + 1):
            self.step()
            if not step % (2 * STEPS_BETWEEN_MODE_CHECKS):  # this costs an FFT here
                _gather(self.state.ravel(), self.u.view(float))
                self.field.to_fourier()
                check_modes(self.state)

    def snapshot(self, field: Field) -> Array:
        _gather(field.data.ravel(), self.u.view(float))
        kick(field.data, self.zero, self.lam, self.owed)
        return self.absorbed

    def variables(self) -> Array:
        _gather(self.state.ravel(), self.u.view(float))
        return super().variables()

    def set_variables(self, variables: Array) -> None:
        self._spread(variables[0])
        self.owed = self.dt / 2
