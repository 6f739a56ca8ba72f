"""Monitor a run for signs that it is wrong: its mass, its energy, and its highest modes.

The energy may be zero, and a constant in ξ shifts it at will. So ξ is counted from its mean
under the first density, and a change is measured against the sum of the parts' sizes.
With absorption, the mass counts together with what was absorbed, and only a rise of the energy
beyond what the absorbed waves can explain is a drift.
"""

import numpy as np

from ..backend.fourier import Field
from ..backend.kernels import abs2, complex_pack, fabs, kernel, lane_sum, lanes
from ..domains import Torus
from ..inputs.checks import Array
from ..problem import Problem
from ..schemes import Scheme

# The columns of the readings, which have one row a sample. The first four describe the start,
# ABSORBED is the mass absorbed so far, and the others are the largest values so far.
MASS, LEVEL, ENERGY, SCALE, MASS_DRIFT, ENERGY_DRIFT, CROWDING, ABSORBED, FAST = COLUMNS = (
    range(9)
)

# The equation conserves mass, so growth by this factor is blow-up even before overflow.
BLOW_UP = 1e6
# So many times the energy's scale is as good as infinite. In a higher ξ, noise would look like drift.
WALL = 1e5
TINY = 1e-300  # keeps u = 0 from giving 0/0


def steps_between_checks(problem: Problem, dt: float) -> int:
    """A check costs about a step. Look more often if a thin wall could be jumped unseen."""
    if not isinstance(problem.domain, Torus):
        return 1024
    if dt * np.abs(np.diff(problem.potential)).max() > 1:
        return 8
    return 128 if problem.domain.n < 1024 else 64


class Monitor:
    """Keeps the readings of the samples that one stepper advances."""

    def __init__(
        self, problem: Problem, stepper: Scheme, readings: Array, new_problem: bool
    ) -> None:
        domain, space = problem.domain, stepper.space
        self.stepper, self.readings, self.field = stepper, readings, Field(space)
        self.xi = space.array(problem.potential)  # the stepper may shift its own
        omega, on_torus = domain.dispersion, isinstance(domain, Torus)
        self.omega = space.multiplier(omega / domain.n)
        self.top = space.multiplier(
            1.0 * (on_torus & (np.abs(domain.modes) >= 7 / 16 * domain.n))
        )
        # The least scale, for each unit of mass: the longest wave's energy, or the band's.
        kinetic = omega[1] if on_torus else np.abs(omega).max()
        self.least = float(kinetic + 1e-12 * np.abs(problem.potential).min())
        self.sums = np.zeros((space.rows, 4))
        if new_problem:
            self._read_start()
        ceiling = readings[:, LEVEL] + WALL * readings[:, SCALE] / readings[:, MASS]
        if (self.xi > ceiling[:, np.newaxis]).any():
            np.minimum(self.xi, ceiling[:, np.newaxis], out=self.xi)
            if new_problem:
                self._measure()
                readings[:, ENERGY] = self.sums[:, 1]
        # How far below the level an absorbed wave's energy can lie: in the deepest well, or in
        # a soliton of the whole mass.
        self.depth = np.full(space.rows, np.nan)
        if problem.absorption is not None:
            binding = (
                min(problem.nonlinearity, 0) * readings[:, MASS] * domain.spacing / 4
            ) ** 2
            self.depth[:] = (
                readings[:, LEVEL] - problem.potential.min(-1) + self.least + binding
            )

    def _read_start(self) -> None:
        readings, sums = self.readings, self.sums
        readings[:, LEVEL] = 0
        self._measure()
        if not np.isfinite(sums[:, 0]).all():
            raise ValueError("u0 is so large that its mass overflows; rescale it")
        readings[:, LEVEL] = sums[:, 3] / sums[:, 0]
        self._measure()
        readings[:, ENERGY], readings[:, SCALE] = sums[:, 1], sums[:, 2]
        readings[:, MASS] = np.where(readings[:, MASS] > 0, readings[:, MASS], sums[:, 0])

    def _measure(self) -> None:
        stepper, field = self.stepper, self.field
        self.readings[:, ABSORBED] = stepper.snapshot(field)
        _local_sums(field.data, self.xi, stepper.lam, self.readings, self.sums)
        field.to_fourier()
        _spectral_sums(field.data, self.omega, self.least, self.sums)
        self.check_modes(field.data)

    def check_modes(self, coefficients: Array) -> None:
        """Note the share of the mass in the top eighth of the modes, and in the fast part."""
        if self.stepper.neglects:
            fast, mass = self.readings[:, FAST], self.readings[:, MASS]
            np.fmax(fast, self.stepper.fast_mass() / np.where(mass, mass, np.inf), out=fast)
        _note_crowding(coefficients, self.top, self.readings)

    def check(self) -> int:
        """Bring the readings up to date. Returns the row that blew up, or -1."""
        self._measure()
        return _note_drifts(self.sums, self.depth, self.readings)


@kernel
def _local_sums(u: Array, xi: Array, lam: float, readings: Array, sums: Array) -> None:
    """A row of `sums` is the mass, the energy, its scale, and its potential part."""
    for i in range(len(u)):
        plain, potential, level = (
            complex_pack(0.0, 0.0),
            complex_pack(0.0, 0.0),
            readings[i, LEVEL],
        )
        for j in lanes(u):  # two real sums ride in each complex one
            density, height = abs2(u[i, j]), xi[i, j] - level
            plain += complex_pack(1.0, 0.5 * lam * density) * density
            potential += complex_pack(height, fabs(height)) * density
        a, b = lane_sum(plain), lane_sum(potential)
        sums[i, 0], sums[i, 1] = a.real + TINY, a.imag + b.real
        sums[i, 2], sums[i, 3] = abs(a.imag) + b.imag, b.real


@kernel
def _spectral_sums(u_hat: Array, omega: Array, least: float, sums: Array) -> None:
    for i in range(len(u_hat)):
        total = complex_pack(0.0, 0.0)
        for j in lanes(u_hat):
            total += omega[j] * abs2(u_hat[i, j])
        kinetic = lane_sum(total).real
        sums[i, 1] += kinetic
        sums[i, 2] += max(kinetic, least * sums[i, 0]) + TINY


@kernel
def _note_crowding(u_hat: Array, top: Array, readings: Array) -> None:
    for i in range(len(u_hat)):
        total = complex_pack(0.0, 0.0)
        for j in lanes(u_hat):
            total += complex_pack(1.0, top[j]) * abs2(u_hat[i, j])
        power = lane_sum(total)
        left = 1 - readings[i, ABSORBED] / (readings[i, MASS] + TINY)
        readings[i, CROWDING] = max(
            readings[i, CROWDING], left * power.imag / (power.real + TINY)
        )


@kernel
def _note_drifts(sums: Array, depth: Array, readings: Array) -> int:
    for i in range(len(sums)):
        row = readings[i]
        mass_drift = abs((sums[i, 0] + row[ABSORBED]) / row[MASS] - 1)
        if not mass_drift < BLOW_UP:
            return i
        rise = sums[i, 1] - row[ENERGY]
        change = abs(rise) if np.isnan(depth[i]) else rise - depth[i] * row[ABSORBED]
        energy_drift = change / max(sums[i, 2], row[SCALE])
        row[MASS_DRIFT] = max(row[MASS_DRIFT], mass_drift)
        row[ENERGY_DRIFT] = max(row[ENERGY_DRIFT], energy_drift)
    return -1
