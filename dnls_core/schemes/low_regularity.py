"""The paper's low-regularity integrator (LRI), and a variant that leaks less mass."""

import numpy as np

from ..backend.fourier import Field, multiply
from ..backend.kernels import abs2, complex_pack, conj, kernel, lane_sum, lanes
from ..inputs.checks import Array
from ..problem import Problem
from .base import Scheme
from .special import cis, phi


class Lri(Scheme):
    """Zhao's scheme, with the factor -iλ restored to the zero modes of J₁ and J₂.

    With E = e^{iτ∂²}, a = ∂⁻¹u, b = Ea, s = sin(-iτ∂)u, and ⟨·⟩ for the mean:

        u ← E [e^{iλτ|u|²}u + J₁ + J₂ - λτ²ξ|u|²u + (ξ₁ - iτ⟨ξ⟩ - τ²ξ²/2) u - 2ξ₂s]
        J₁ = λ/2 ∂⁻¹[E⁻¹(b̄ Eu²) - āu²] - iλτ [⟨ū⟩ (u² - ⟨u²⟩) + ⟨|u|²u⟩]
        J₂ = λ/2 [E⁻¹b² - a²] ū - iλτ ⟨u⟩ (2u - ⟨u⟩) ū

    Odd symbols (∂⁻¹, the sine, ξ₂) vanish on the unpaired mode of an even grid, so that ∂⁻¹
    commutes with conjugation. A step takes 11 FFTs, or 3 when λ = 0.
    """

    order, ffts_per_step, torus_only = 2, 11, True

    def second_order_term(self, xi: Array, first_order_term: Array) -> Array:
        return -((self.dt * xi) ** 2) / 2

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        domain, space, xi = problem.domain, self.space, problem.potential
        n, z = domain.n, 1j * dt * domain.dispersion
        mu = np.where(2 * domain.modes == -n, 0, domain.wavenumbers)

        xi_hat, phi1 = np.fft.fft(xi), phi(1, z)
        first_order_term = np.fft.ifft(-1j * dt * phi1 * xi_hat)  # ξ₁ - iτ⟨ξ⟩
        xi2 = np.fft.ifft(dt * mu * (phi(2, z) - phi1) * xi_hat)
        self.u_factor = space.array(
            first_order_term + self.second_order_term(xi, first_order_term)
        )
        self.s_factor = space.array(-2 * xi2)

        # The flows that follow a forward transform carry its factor 1/n.
        self.flow = space.multiplier(np.exp(-z) / n)
        self.back_flow = space.multiplier(np.exp(z) / n)
        self.sine = space.multiplier(np.sin(dt * mu))
        self.inverse_mu = space.multiplier(np.divide(1, mu, out=np.zeros(n), where=mu != 0))

        self.state = space.coefficients(u0)
        self.u, self.s = Field(space), Field(space)
        if self.lam:
            self.a, self.b, self.u2, self.b2 = (Field(space) for _ in range(4))

    def step(self) -> None:
        if not self.lam:
            return self._linear_step()
        u, s, a, b, u2, b2 = self.u, self.s, self.a, self.b, self.u2, self.b2
        n, lam = self.space.n, self.lam
        _filter(self.state, u.data, s.data, self.sine)
        _antiderivatives(self.state, a.data, b.data, self.inverse_mu, self.flow, n)
        for field in (b, a, s, u):
            field.to_space()
        _local_terms(
            self.state, u.data, s.data, a.data, u2.data,
            self.xi, self.u_factor, self.s_factor, lam, self.dt,
        )  # fmt: skip
        u2.to_fourier()
        multiply(u2.data, self.flow)
        u2.to_space()
        _products_of_b(b.data, u2.data, b2.data)
        b2.to_fourier()
        multiply(b2.data, self.back_flow)
        b2.to_space()
        _add_j2(s.data, b2.data, u.data, lam)
        for field in (s, a, b):
            field.to_fourier()
        _assemble(self.state, s.data, a.data, b.data, self.inverse_mu, self.flow, lam, n)

    def _linear_step(self) -> None:
        u, s = self.u, self.s
        _filter(self.state, u.data, s.data, self.sine)
        u.to_space()
        s.to_space()
        _potential_terms(u.data, s.data, self.u_factor, self.s_factor)
        s.to_fourier()
        multiply(s.data, self.flow)
        self.state[...] = s.data


class FilteredLri(Lri):
    """LRI with -|ξ₁ - iτ⟨ξ⟩|²/2 in place of -τ²ξ²/2. Not in the paper.

    The first-order term sees only the modes of ξ that a step resolves, and adds mass for
    those alone. Here the second-order term removes mass for the same modes.
    """

    def second_order_term(self, xi: Array, first_order_term: Array) -> Array:
        return -(np.abs(first_order_term) ** 2) / 2


@kernel
def _filter(u_hat: Array, u: Array, s: Array, sine: Array) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            u[i, j] = u_hat[i, j]
            s[i, j] = sine[j] * u_hat[i, j]


@kernel
def _antiderivatives(
    u_hat: Array, a: Array, b: Array, inverse_mu: Array, flow: Array, n: int
) -> None:
    for i in range(len(a)):
        for j in lanes(a):
            a[i, j] = a_hat = -1j * inverse_mu[j] * u_hat[i, j]
            b[i, j] = n * flow[j] * a_hat


@kernel
def _potential_terms(u: Array, s: Array, u_factor: Array, s_factor: Array) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            s[i, j] = (1.0 + u_factor[i, j]) * u[i, j] + s_factor[i, j] * s[i, j]


@kernel
def _local_terms(
    u_hat: Array, u: Array, s: Array, a: Array, u2: Array,
    xi: Array, u_factor: Array, s_factor: Array, lam: float, dt: float,
) -> None:  # fmt: skip
    """Gather in s every term that needs no further transform; a ← āu², u2 ← u²."""
    for i in range(len(u)):
        mean = u_hat[i, 0]
        j1_sum = complex_pack(0.0, 0.0)
        for j in lanes(u):
            v, w = u[i, j], a[i, j]
            phase, square = lam * dt * abs2(v), v * v
            factor = cis(phase) + u_factor[i, j] - dt * xi[i, j] * phase
            j1 = -1j * lam * dt * mean.conjugate() * square
            j2 = (-0.5 * lam * w * w - 1j * lam * dt * mean * (2.0 * v - mean)) * conj(v)
            s[i, j] = factor * v + s_factor[i, j] * s[i, j] + j1 + j2
            a[i, j], u2[i, j] = conj(w) * square, square
            j1_sum += square * conj(v - mean)
        # The constant part of J₁ waits in the state, which is not read again in this step.
        u_hat[i, 0] = -1j * lam * dt * lane_sum(j1_sum)


@kernel
def _products_of_b(b: Array, flowed_u2: Array, b2: Array) -> None:
    """b2 ← b², b ← b̄ Eu²."""
    for i in range(len(b)):
        for j in lanes(b):
            w = b[i, j]
            b2[i, j], b[i, j] = w * w, conj(w) * flowed_u2[i, j]


@kernel
def _add_j2(s: Array, back_flowed_b2: Array, u: Array, lam: float) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            s[i, j] += 0.5 * lam * back_flowed_b2[i, j] * conj(u[i, j])


@kernel
def _assemble(
    u_hat: Array,
    s: Array,
    a: Array,
    b: Array,
    inverse_mu: Array,
    flow: Array,
    lam: float,
    n: int,
) -> None:
    """û ← E s + λ/2 ∂⁻¹(b - E a), from the transforms of the three."""
    for i in range(len(s)):
        s[i, 0] += u_hat[i, 0]
        for j in lanes(s):
            weight = -0.5j * lam * inverse_mu[j]
            u_hat[i, j] = flow[j] * (s[i, j] - weight * a[i, j]) + (1 / n) * weight * b[i, j]
