"""ETDRK4 for rough potentials: two changes of variables, which cost nothing in a step."""

import numpy as np

from ..backend.fourier import Field
from ..backend.kernels import kernel, lanes
from ..inputs.checks import Array
from ..problem import Problem
from .base import weighted_power
from .exponential import Etdrk4
from .special import cis

FAST_ANGLE = 3.0  # a mode that turns further in a step counts as fast


class ShiftedEtdrk4(Etdrk4):
    """ETDRK4 for e^{ict}u, whose potential is ξ - c, with c = ⟨ξ⟩ + 2λ⟨|u₀|²⟩.

    A fast mode turns with ω + c. ETDRK4 takes the term cu for a slow force, and so loses it
    for the modes that a step does not resolve. Here it is in the phase e^{-ict}, which is exact.
    """

    variable_count = 2

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        self.potential, self.taken = problem.potential, 0
        self._shift(self.potential.mean(-1) + 2 * self.lam * np.mean(np.abs(u0) ** 2, -1))

    def _shift(self, c: Array) -> None:
        self.c = c[:, np.newaxis].copy()
        self.xi[:, : self.space.n] = self.potential - self.c

    def step(self) -> None:
        super().step()
        self.taken += 1

    def snapshot(self, field: Field) -> Array:
        super().snapshot(field)
        field.data *= np.exp(-1j * self.c * (self.taken * self.dt))
        return self.absorbed

    def variables(self) -> Array:
        state = self.state[:, : self.space.n]
        return np.array([state, np.broadcast_to(self.c + 1j * self.taken, state.shape)])

    def set_variables(self, variables: Array) -> None:
        super().set_variables(variables)
        self._shift(variables[1, :, 0].real)
        self.taken = int(variables[1, 0, 0].imag)


@kernel
def _add_free_wave(u: Array, p: Array, q: Array, omega: Array, gap: Array, t: float) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            up, down = cis(-t * (omega[j] + gap[i, j])), cis(-t * (omega[j] - gap[i, j]))
            u[i, j] += up * p[i, j] + down * q[i, j]


class ProcessedEtdrk4(ShiftedEtdrk4):
    """The shifted ETDRK4 for the slow part s of u₀, and a formula for the free wave b = u₀ - s.

    On the fast modes, τω > 3, s is what the force holds there: ŝ = -f̂(s)/ω, iterated twice.
    The mode g = ξ̂_{2l} of the potential reflects b_l into b_{-l}, which leaves standing waves:

        b_l(t) = e^{-it(ω + c + |g|)} p_l + e^{-it(ω + c - |g|)} q_l
        p_l, q_l = (b_l ± b_{-l} g/|g|)/2
    """

    variable_count, torus_only, absorbs = 4, True, False
    neglects, rough_order = "potential and nonlinearity", 0.75

    def __init__(self, problem: Problem, u0: Array, dt: float) -> None:
        super().__init__(problem, u0, dt)
        space, omega, n = self.space, problem.domain.dispersion, problem.domain.n
        fast = dt * omega > FAST_ANGLE
        self.omega, self.fast = space.multiplier(omega), space.multiplier(1.0 * fast)
        response = space.multiplier(-np.divide(1 / n, omega, out=np.zeros(n), where=fast))
        work = self.stages[0][0]
        slow = work.data[...] = self.state * (1 - self.fast)
        for _ in range(2):
            self.force(work)
            work.data[...] = slow + response * work.data
        b = space.in_fft_order(self.state - work.data)
        self.state[...] = work.data

        l = np.arange(n)
        g = np.fft.fft(problem.potential, norm="forward")[..., 2 * l % n] * (2 * l % n > 0)
        mirrored = b[:, -l] * np.divide(g, np.abs(g), out=np.zeros_like(g), where=g != 0)
        self.gap, self.p, self.q = map(
            space.spectra, [np.abs(g), (b + mirrored) / 2, (b - mirrored) / 2]
        )

    def snapshot(self, field: Field) -> Array:
        field.data[...], t = self.state, self.taken * self.dt
        _add_free_wave(field.data, self.p, self.q, self.omega, self.gap, t)
        field.to_space()
        field.data *= np.exp(-1j * self.c * t)
        return self.absorbed

    def fast_mass(self) -> Array:
        forced, p, q = (weighted_power(u, self.fast) for u in (self.state, self.p, self.q))
        return self.space.n * (forced + p + q)

    def variables(self) -> Array:
        return np.array(
            [*super().variables(), *(u[:, : self.space.n] for u in (self.p, self.q))]
        )

    def set_variables(self, variables: Array) -> None:
        super().set_variables(variables)
        self.p[:, : self.space.n], self.q[:, : self.space.n] = variables[2:]
