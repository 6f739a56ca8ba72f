"""Exponential integrators: quadratures of Duhamel's formula with an exact free flow."""

from collections.abc import Callable

import numpy as np

from ..backend.fourier import Field
from ..backend.kernels import abs2, complex_pack, kernel, lane_sum, lanes
from ..domains import Domain
from ..inputs.checks import Array
from ..problem import Problem
from .base import Scheme
from .special import phi
from .two_step import TwoStep, Weights


class Sewi(TwoStep):
    """ûⁿ⁺¹ = e^{-2iz} ûⁿ⁻¹ - 2iτ e^{-iz} (sin z / z) f̂ⁿ, with z = τω.

    The symmetric exponential wave integrator of Bao and Wang (arXiv 2310.20181): Duhamel's
    formula over two steps with f frozen in the middle. Exponential Euler starts it.
    """

    def weights(self, z: Array) -> Weights:
        return np.exp(-2j * z), 2 * phi(1, -2j * z)

    def starting_weights(self, z: Array, domain: Domain) -> Weights:
        return np.exp(-1j * z), phi(1, -1j * z)


@kernel
def _stage(out: Array, e: Array, u: Array, w1: Array, f1: Array, w2: Array, f2: Array) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            out[i, j] = e[j] * u[i, j] + w1[j] * f1[i, j] + w2[j] * f2[i, j]


@kernel
def _first_stage(out: Array, e: Array, u: Array, w1: Array, f1: Array) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            out[i, j] = e[j] * u[i, j] + w1[j] * f1[i, j]


@kernel
def _finish(
    e: Array,
    u: Array,
    w1: Array,
    f1: Array,
    w23: Array,
    f2: Array,
    f3: Array,
    w4: Array,
    f4: Array,
) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            forcing = w1[j] * f1[i, j] + w23[j] * (f2[i, j] + f3[i, j]) + w4[j] * f4[i, j]
            u[i, j] = f1[i, j] = e[j] * u[i, j] + forcing


@kernel
def _absorbing_force(
    u: Array, xi: Array, sigma: Array, lam: float, t: float, absorbed: Array
) -> None:
    for i in range(len(u)):
        rate = complex_pack(0.0, 0.0)
        for j in lanes(u):
            density = abs2(u[i, j])
            rate += sigma[i, j] * density
            u[i, j] *= complex_pack(xi[i, j] + lam * density, -1.0 * sigma[i, j])
        absorbed[i] += 2 * t * lane_sum(rate).real


class Etdrk4(Scheme):
    """Krogstad's exponential Runge–Kutta method, J. Comput. Phys. 203 (2005).

    With z = -iτω, φ_k = φ_k(z), ψ_k = φ_k(z/2), and F_k = -iτ f̂ at stage k:

        U₁ = û
        U₂ = e^{z/2} û + ψ₁/2 F₁
        U₃ = e^{z/2} û + (ψ₁/2 - ψ₂) F₁ + ψ₂ F₂
        U₄ = e^z û + (φ₁ - 2φ₂) F₁ + 2φ₂ F₃
        û ← e^z û + (φ₁ - 3φ₂ + 4φ₃) F₁ + (2φ₂ - 4φ₃)(F₂ + F₃) + (4φ₃ - φ₂) F₄

    Absorption joins f as -iσu. The absorbed mass, ∫2σ|u|² over time, has the same four stages.
    """

    order, ffts_per_step, absorbs = 4, 8, True

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        n, z = problem.domain.n, -1j * dt * problem.domain.dispersion
        psi1, psi2 = phi(1, z / 2), phi(2, z / 2)
        phi1, phi2, phi3 = phi(1, z), phi(2, z), phi(3, z)

        def weight(symbol: Array) -> Array:
            return self.space.multiplier(-1j * dt / n * symbol)

        u = self.state = self.space.coefficients(u0)
        fields = [Field(self.space, u[:, :n]) for _ in range(4)]
        f1, f2, f3, f4 = (field.data for field in fields)
        half, full = self.space.multiplier(np.exp(z / 2)), self.space.multiplier(np.exp(z))
        w1, w23 = weight(phi1 - 3 * phi2 + 4 * phi3), weight(2 * phi2 - 4 * phi3)
        combinations: list[tuple[Callable[..., None], tuple[Array, ...]]] = [
            (_first_stage, (f2, half, u, weight(psi1 / 2), f1)),
            (_stage, (f3, half, u, weight(psi1 / 2 - psi2), f1, weight(psi2), f2)),
            (_stage, (f4, full, u, weight(phi1 - 2 * phi2), f1, weight(2 * phi2), f3)),
            (_finish, (full, u, w1, f1, w23, f2, f3, weight(4 * phi3 - phi2), f4)),
        ]
        self.stages = list(
            zip(fields, [dt / 6, dt / 3, dt / 3, dt / 6], combinations, strict=True)
        )

    def step(self) -> None:
        for field, share, (combine, arguments) in self.stages:
            if self.sigma is None:
                self.force(field)
            else:
                field.to_space()
                _absorbing_force(
                    field.data, self.xi, self.sigma, self.lam, share, self.absorbed
                )
                field.to_fourier()
            combine(*arguments)

    def set_variables(self, variables: Array) -> None:
        super().set_variables(variables)
        self.stages[0][0].data[...] = self.state
