"""Splitting schemes: exact flows of the dispersion and of the potential, in turn."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from ..backend.fourier import Field, multiply
from ..backend.kernels import abs2, bound, complex_pack, kernel, lane_sum, lanes
from ..domains import Domain, Lattice
from ..inputs.checks import Array
from ..problem import Problem
from .base import STEPS_BETWEEN_MODE_CHECKS, ModeCheck, Scheme
from .special import cis, phi
from .stencil import Stencil


@kernel
def kick(u: Array, xi: Array, lam: float, t: float) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            u[i, j] *= cis(-t * xi[i, j] - t * lam * abs2(u[i, j]))


@kernel
def _absorbing_kick(u: Array, turn: Array, phase: Array, loss: Array, absorbed: Array) -> None:
    for i in range(len(u)):
        lost = complex_pack(0.0, 0.0)
        for j in lanes(u):
            density = abs2(u[i, j])
            lost += loss[i, j] * density
            u[i, j] *= turn[i, j] * cis(phase[i, j] * density)
        absorbed[i] += lane_sum(lost).real


class Splitting(Scheme):
    """Kicks u ← exp(-ibτ(ξ + λ|u|²)) u alternate with drifts û ← exp(-iaτω) û.

    A step starts and ends with a kick. Kicks are one exact flow, so the last of a step merges
    with the first of the next; until then it is owed, and a snapshot pays it on a copy.

    With absorption a kick of length t is u ← exp(-t(σ + iξ) - iλt φ₁(-2σt) |u|²) u.
    """

    kicks: ClassVar[tuple[float, ...]]
    drifts: ClassVar[tuple[float, ...]]
    absorbs = splits = True

    @classmethod
    def step_seconds(cls, domain: Domain) -> float:
        return super().step_seconds(domain) / (5 if isinstance(domain, Lattice) else 1)

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        domain, self.u = problem.domain, Field(self.space, u0)
        self.state, self.fresh = self.u.data, True
        first, *middle, self.last = (b * dt for b in self.kicks)
        kicks, drifts = [self.last + first, *middle, first], [a * dt for a in self.drifts]
        self.tables: dict[float, tuple[Array, Array, Array]] = {}
        self.stencil = None
        if isinstance(domain, Lattice) and self.sigma is None:
            self.stencil = Stencil.if_faster(domain, self.xi, self.lam, kicks, drifts)
        if self.stencil:
            return
        omega = domain.dispersion / 1j
        flows = {t: self.space.multiplier(np.exp(t * omega) / domain.n) for t in set(drifts)}
        self.calls: list[Callable[[], object]] = []
        for kick_time, drift_time in zip(kicks, drifts, strict=False):
            flow = bound(multiply, self.state, flows[drift_time])
            self.calls += [
                self._kick(self.state, kick_time, self.absorbed),
                self.u.to_fourier,
                flow,
                self.u.to_space,
            ]
        self.first_kick = self._kick(self.state, first, self.absorbed)

    def _kick(self, u: Array, t: float, absorbed: Array) -> Callable[[], object]:
        if self.sigma is None:
            return bound(kick, u, self.xi, self.lam, t)
        if t not in self.tables:
            n, array = self.space.n, self.space.array
            xi, decay = self.xi[:, :n], -2 * t * self.sigma[:, :n]
            turn = np.exp(decay / 2 - 1j * t * xi)
            self.tables[t] = (
                array(turn),
                array(-self.lam * t * phi(1, decay)),
                array(-np.expm1(decay)),
            )
        return bound(_absorbing_kick, u, *self.tables[t], absorbed)

    def step(self) -> None:
        self.advance(1, lambda coefficients: None)

    def advance(self, steps: int, check_modes: ModeCheck) -> None:
        if self.stencil:
            self.stencil.advance(self.state, steps, self.fresh)
        else:
            # One flat list, since on a small grid Python's own loops cost as much as a kernel.
            looking: list[Callable[[], object]] = [
                *self.calls[:-1],
                partial(check_modes, self.state),
                self.calls[-1],
            ]
            rounds, rest = divmod(steps, STEPS_BETWEEN_MODE_CHECKS)
            calls = (
                self.calls * (STEPS_BETWEEN_MODE_CHECKS - 1) + looking
            ) * rounds + self.calls * rest
            if self.fresh:
                calls[0] = self.first_kick
            for call in calls:
                call()
        self.fresh = False

    def snapshot(self, field: Field) -> Array:
        field.data[...], absorbed = self.state, self.absorbed.copy()
        if not self.fresh:
            self._kick(field.data, self.last, absorbed)()
        return absorbed

    def set_variables(self, variables: Array) -> None:
        super().set_variables(variables)
        self.fresh = False


class Lie(Splitting):
    """Lie–Trotter splitting: a drift, then a kick."""

    order, ffts_per_step = 1, 2
    kicks, drifts = (0.0, 1.0), (1.0,)


class Strang(Splitting):
    """Strang splitting: half a kick, a drift, half a kick."""

    order, ffts_per_step = 2, 2
    kicks, drifts = (0.5, 0.5), (1.0,)


class Sbab2(Splitting):
    """SBAB2, whose kicks carry the weights of Simpson's rule."""

    order, ffts_per_step = 2, 4
    kicks, drifts = (1 / 6, 2 / 3, 1 / 6), (0.5, 0.5)


class BlanesMoan(Splitting):
    """The six-stage partitioned method of Blanes and Moan, J. Comput. Appl. Math. 142 (2002)."""

    order, ffts_per_step = 4, 12
    _b = (0.0792036964311957, 0.353172906049774, -0.0420650803577195)
    _a = (0.209515106613362, -0.143851773179818)
    kicks = (*_b, 1 - 2 * sum(_b), *_b[::-1])
    drifts = (*_a, 0.5 - sum(_a), 0.5 - sum(_a), *_a[::-1])
