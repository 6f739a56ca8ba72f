"""Splittings that keep the potential with the dispersion, in the eigenbasis of H = -∂² + ξ.

Their states are held as `planar` packs, and each eigenvector leaves memory once a step.
"""

from typing import Any

import numpy as np

from ..backend.fourier import Field, Workspace
from ..backend.kernels import (
    WIDTH,
    abs2,
    complex_pack,
    inline,
    kernel,
    lane_sum,
    planar,
    set_planar,
)
from ..domains import Domain
from ..eigenstates import BLOCK, eigenbases, too_large
from ..inputs.checks import Array
from ..problem import Problem
from .base import STEPS_BETWEEN_MODE_CHECKS, ModeCheck, Scheme, weighted_power
from .special import cis
from .splitting import kick

FILTER_ANGLE = 1.8


@inline
def _project(u: Array, first: int, m: int, vectors: Array, k: int) -> Any:
    """The products of m packs of u with the vectors k to k + 3."""
    a = b = c = d = complex_pack(0.0, 0.0)
    for j in range(m):
        w, at = planar(u, first + j), k * m + BLOCK * j
        a, b = a + planar(vectors, at) * w, b + planar(vectors, at + 1) * w
        c, d = c + planar(vectors, at + 2) * w, d + planar(vectors, at + 3) * w
    return lane_sum(a), lane_sum(b), lane_sum(c), lane_sum(d)


@inline
def _expand(u: Array, first: int, m: int, vectors: Array, k: int, by: Array, c: Any) -> None:
    """Add those vectors to u, with the weights by[k] c[0] to by[k + 3] c[3]."""
    p, q, r, s = by[k] * c[0], by[k + 1] * c[1], by[k + 2] * c[2], by[k + 3] * c[3]
    for j in range(m):
        w, at = planar(u, first + j), k * m + BLOCK * j
        w = w + planar(vectors, at) * p + planar(vectors, at + 1) * q
        set_planar(u, first + j, w + planar(vectors, at + 2) * r + planar(vectors, at + 3) * s)


@kernel
def _strang_step(u: Array, work: Array, lam_t: float, vectors: Array, turns: Array) -> None:
    m = len(turns) // WIDTH
    for j in range(len(u)):
        set_planar(work, j, planar(u, j) * cis(-lam_t * abs2(planar(u, j))))
        set_planar(u, j, complex_pack(0.0, 0.0))
    for k in range(0, len(turns), BLOCK):
        for first in range(0, len(u), m):  # of a sample
            _expand(u, first, m, vectors, k, turns, _project(work, first, m, vectors, k))


@kernel
def _filtered_kick(v: Array, w: Array, f: Array, g: Array, lam_t: float) -> None:
    for j in range(len(v)):
        slow, fast = planar(v, j), planar(w, j)
        set_planar(f, j, slow * (cis(-lam_t * (abs2(slow) + 2.0 * abs2(fast))) - 1.0))
        set_planar(g, j, fast * (cis(-2.0 * lam_t * abs2(slow)) - 1.0))


@kernel
def _filtered_flow(
    c: Array, v: Array, w: Array, f: Array, g: Array,
    vectors: Array, low_pass: Array, high_pass: Array, turns: Array,
) -> None:  # fmt: skip
    """In the eigenbasis, c ← turns (c + Φf + Wg); then on the grid, v ← Φc and w ← Wc."""
    m = len(turns) // WIDTH
    for j in range(len(v)):
        set_planar(v, j, complex_pack(0.0, 0.0))
        set_planar(w, j, complex_pack(0.0, 0.0))
    for k in range(0, len(turns), BLOCK):
        for i in range(len(c)):
            fast = _project(g, i * m, m, vectors, k)
            slow = _project(f, i * m, m, vectors, k) if low_pass[k] else (0j, 0j, 0j, 0j)
            for b in range(BLOCK):
                kicked = c[i, k + b] + low_pass[k + b] * slow[b] + high_pass[k + b] * fast[b]
                c[i, k + b] = turns[k + b] * kicked
            new = c[i, k], c[i, k + 1], c[i, k + 2], c[i, k + 3]
            _expand(w, i * m, m, vectors, k, high_pass, new)
            if low_pass[k]:
                _expand(v, i * m, m, vectors, k, low_pass, new)


@kernel
def _gather(out: Array, parts: Array) -> None:
    for j in range(len(parts)):
        for lane in range(WIDTH):
            out[WIDTH * j + lane] = complex(parts[j, lane], parts[j, WIDTH + lane])


class _InEigenbasis(Scheme):
    order, ffts_per_step, exact_if_linear = 2, 2, True  # their two transforms are dense

    @classmethod
    def unsupported(cls, problem: Problem) -> str | None:
        return too_large(problem) or super().unsupported(problem)

    @classmethod
    def step_seconds(cls, domain: Domain) -> float:
        return 1.5e-6 + (1.9e-10 if domain.n <= 1024 else 4e-10) * domain.n**2

    @classmethod
    def setup_seconds(cls, domain: Domain) -> float:
        return 5e-8 * domain.n**2 + 1e-10 * domain.n**3

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        self.field, self.bases = Field(self.space), eigenbases(problem)

    def _packs(self, u: Array | complex = 0j) -> Array:
        """For each potential, the packs of the samples that have it."""
        values = self.space.array(u + 0j).reshape(-1, WIDTH)
        packs = Workspace(*values.shape).array()
        packs.view(float)[...] = np.hstack([values.real, values.imag])
        return packs.reshape(len(self.bases), -1, WIDTH)

    def _unpack(self, packs: Array, field: Field) -> None:
        _gather(field.data.ravel(), packs.reshape(-1, WIDTH).view(float))

    def advance(self, steps: int, check_modes: ModeCheck) -> None:
        for step in range(1, steps + 1):
            self.step()
            if not step % (4 * STEPS_BETWEEN_MODE_CHECKS):  # here it costs as much as a step
                self.snapshot(self.field)
                self.field.to_fourier()
                check_modes(self.field.data)


class EigenStrang(_InEigenbasis):
    """u ← K e^{-iτH} K u, with the half kick K = exp(-iτλ|u|²/2).

    The flow of H is exact, so no derivative of ξ enters the error. As in the other splittings,
    the last half kick of a step is owed until the next.
    """

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        self.u, self.work, self.owed = self._packs(u0), self._packs()[0], 0.0
        self.state, self.zero = self.field.data, self.space.array(0.0)
        self.flows = [
            (vectors, np.exp(-1j * dt * energies)) for energies, vectors in self.bases
        ]

    def step(self) -> None:
        for k, flow in enumerate(self.flows):
            _strang_step(self.u[k], self.work, self.lam * (self.owed + self.dt / 2), *flow)
        self.owed = self.dt / 2

    def snapshot(self, field: Field) -> Array:
        self._unpack(self.u, field)
        kick(field.data, self.zero, self.lam, self.owed)
        return self.absorbed

    def variables(self) -> Array:
        self._unpack(self.u, self.field)
        return super().variables()

    def set_variables(self, variables: Array) -> None:
        self.u, self.owed = self._packs(variables[0]), self.dt / 2


class EigenFiltered(_InEigenbasis):
    """u ← e^{-iτH/2} K e^{-iτH/2} u, with a kick K that leaves out what a step cannot resolve.

    With Φ = exp(-(τ(H - E_min)/1.8)⁴), W = √(1 - Φ²), v = Φu and w = Wu:

        Ku = u + Φ[v (e^{-iτλ(|v|² + 2|w|²)} - 1)] + W[w (e^{-2iτλ|v|²} - 1)]

    `state` has the coefficients in the eigenbasis, half a step ahead.
    """

    neglects, rough_order = "nonlinearity", 1.5

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        self.state, self.v, self.w = self.space.array(), self._packs(), self._packs()
        self.f, self.g = self._packs(), self._packs(u0)
        energies = np.array([energies for energies, _ in self.bases])
        exponent = (dt * (energies - energies[:, :1]) / FILTER_ANGLE) ** 4
        self.low_pass = np.where(exponent < 40, np.exp(-exponent), 0)  # zero below rounding
        self.high_pass = np.sqrt(-np.expm1(-2 * exponent))
        self.half, self.turns = np.exp(-0.5j * dt * energies), np.exp(-1j * dt * energies)
        self.unfiltered = np.zeros_like(energies), np.ones_like(energies)
        self._flow(self.state, self.v, self.w, *self.unfiltered, self.half)
        self._filter()

    def _flow(self, c: Array, v: Array, w: Array, *weights: Array) -> None:
        arrays = c.reshape(len(v), -1, c.shape[1]), v, w, self.f, self.g
        for k, (_, vectors) in enumerate(self.bases):
            _filtered_flow(*[a[k] for a in arrays], vectors, *[a[k] for a in weights])

    def _filter(self) -> None:
        self.f[...] = self.g[...] = 0
        self._flow(
            self.state, self.v, self.w, self.low_pass, self.high_pass, self.unfiltered[1] + 0j
        )

    def step(self) -> None:
        for parts in zip(self.v, self.w, self.f, self.g, strict=True):
            _filtered_kick(*parts, self.lam * self.dt)
        self._flow(self.state, self.v, self.w, self.low_pass, self.high_pass, self.turns)

    def snapshot(self, field: Field) -> Array:
        self.f[...] = self.g[...] = 0
        u = np.empty_like(self.w)
        self._flow(self.state.copy(), self.f, u, *self.unfiltered, self.half.conj())
        self._unpack(u, field)
        return self.absorbed

    def fast_mass(self) -> Array:
        return weighted_power(self.state, self.high_pass**2)

    def set_variables(self, variables: Array) -> None:
        super().set_variables(variables)
        self._filter()
