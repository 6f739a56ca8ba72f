"""Which scheme a search for a tolerance refines, and from how many steps.

A poor choice costs time and never accuracy, so the forecasts here are rough.
"""

import math

import numpy as np

from ..domains import Torus
from ..inputs.checks import Array
from ..schemes import SCHEMES
from ..schemes.shifted import FAST_ANGLE
from ..stepping.run import Run
from . import costs

# Most of a wave does not climb higher than its energy plus so many times its rate of change.
REACH = 3.0
# Fourth differences are (kh)² times the second ones if ξ is smooth, and as large if it is rough.
ROUGHNESS = 0.25
# The share of their size by which the fast modes come out wrong, with the search's margin.
FAST_ERROR = 0.02
# A scheme of order p takes about this many times rate · span / tolerance^(1/p) steps.
STEPS_PER_RADIAN = 0.4
NEGLIGIBLE = 0.05  # seconds, for an answer that is exact
OVERHEAD = 4  # of a search, over the run that would do


def power(u: Array) -> Array:
    """The share of the mass in each mode."""
    squares = np.abs(np.fft.fft(u)) ** 2
    return squares / (squares.sum(-1, keepdims=True) + 1e-300)


def reflected(run: Run, u: Array) -> float:
    """The error of a scheme that does not let ξ + 2λ|u|² reflect a fast mode l into -l.

    That is mostly at the grid's edge, where 2l is aliased to a low mode. So it stays the same
    in all runs, until their steps resolve the whole grid.
    """
    scheme, problem, n = SCHEMES[run.scheme], run.problem, run.problem.domain.n
    if scheme.splits or scheme.exact_if_linear:
        return 0.0
    lost = 2 * problem.nonlinearity * np.abs(u) ** 2 + (
        0 if scheme.neglects else problem.potential
    )
    twice = 2 * np.arange(n) % n
    angles = np.abs(np.fft.fft(lost, norm="forward"))[..., twice] * (run.t_end - run.t_start)
    omega, start = problem.domain.dispersion, np.fft.fft(run.start)
    # Only the free wave is reflected, and not the ripple that follows the potential.
    free = np.abs(
        start + np.fft.fft(problem.potential * run.start) / np.maximum(omega, 1 / run.dt)
    )
    errors = free * np.minimum(angles, 2) * (omega * run.dt > FAST_ANGLE) * (twice > 0)
    return float(
        (np.linalg.norm(errors, axis=-1) / (np.linalg.norm(start, axis=-1) + 1e-300)).max()
    )


class Scales:
    """The rates at which the wave of a run changes: the largest of any sample, and in radians."""

    def __init__(self, run: Run) -> None:
        self.run, self.span, problem = run, run.t_end - run.t_start, run.problem
        xi, omega = (
            np.broadcast_to(problem.potential, run.start.shape),
            problem.domain.dispersion,
        )
        density, self.power = np.abs(run.start + 0j) ** 2, power(run.start)
        if not np.isfinite(self.power).all():
            raise ValueError("u0 is so large that its mass overflows; rescale it")
        weights = density / (density.sum(-1, keepdims=True) + 1e-300)
        kinetic = (self.power * omega).sum(-1, keepdims=True)
        self.level = (weights * xi).sum(-1, keepdims=True)
        self.nonlinear = abs(problem.nonlinearity) * density.max()
        self.wave = (self.power * np.abs(omega - kinetic)).sum(-1).max() + self.nonlinear
        spread = (weights * np.abs(xi - self.level)).sum(-1).max()
        energy, rate = self.level + kinetic - omega.min(), self.wave + spread
        self.xi = np.minimum(xi, energy + REACH * rate)
        self.within_reach = xi <= energy - math.log(run.tolerance) * rate  # of its tails
        self.energy = (self.level + kinetic - xi.mean(-1, keepdims=True)).max()
        self.slow = rate

    def fewest_steps(self, name: str) -> int:
        """Longer steps could pass over a wall or a collision, and agree all the same."""
        scheme, problem, rate = SCHEMES[name], self.run.problem, self.wave
        if not scheme.exact_if_linear:
            # Without splitting, all of ξ must be resolved, or the run blows up.
            xi = self.xi / 2 if scheme.splits else problem.potential * 2 / FAST_ANGLE
            rate += np.ptp(xi, axis=-1).max()
            rate += 0 if problem.absorption is None else problem.absorption.max()
        return max(10 if scheme.two_step else 2, math.ceil(rate * self.span / 2))

    def smooth_steps(self, name: str) -> float:
        """A forecast for smooth problems."""
        scheme = SCHEMES[name]
        scale, tolerance = STEPS_PER_RADIAN * self.span, self.run.tolerance
        if not scheme.exact_if_linear:
            return scale * self.slow * tolerance ** (-1 / scheme.order)
        unfiltered = self.energy * tolerance**-0.25 if scheme.neglects and self.nonlinear else 0
        return scale * max(self.nonlinear / tolerance**0.5, unfiltered)

    def rough_steps(self, rough_potential: bool, fast_error: float) -> float:
        """So many steps resolve the modes that matter, in u₀ and in the ripple ξ̂/ω."""
        omega = self.run.problem.domain.dispersion
        ripple = np.abs(np.fft.fft(self.xi, norm="forward")) / np.maximum(omega, omega[1])
        shares = np.atleast_2d(self.power + rough_potential * ripple**2).max(axis=0)
        order = np.argsort(-omega)
        matters = fast_error * np.sqrt(np.cumsum(shares[order])) > self.run.tolerance
        return omega[order][matters.argmax()] * matters.any() * self.span / FAST_ANGLE


def _jumps(values: Array, where: Array | bool = True) -> float:
    """The largest second difference if the values are rough, and otherwise zero."""
    second = np.roll(values, 1, -1) - 2 * values + np.roll(values, -1, -1)
    fourth = np.roll(second, 1, -1) - 2 * second + np.roll(second, -1, -1)
    size, rounding = np.abs(where * second).max(), 1e-12 * np.abs(where * values).max()
    return float(size if np.abs(where * fourth).max() > ROUGHNESS * size + rounding else 0)


def _by_fft(scales: Scales) -> tuple[str, float]:
    """The scheme, unless the eigenbasis pays, and the steps that roughness will cost it."""
    run, problem, xi = scales.run, scales.run.problem, scales.run.problem.potential
    jumps = _jumps(xi, scales.within_reach)
    if not isinstance(problem.domain, Torus) or not (jumps or _jumps(run.start + 0j)):
        return "blanes_moan", 0.0
    # The shift is the mean of ξ, which in a trap or a box is far above the wave.
    gap = np.abs(xi.mean(-1, keepdims=True) - scales.level).max()
    # A splitting converges once its step resolves every mode and every jump.
    all_modes = max(problem.domain.dispersion.max(), jumps) * scales.span / FAST_ANGLE
    if gap < max(scales.wave, xi.std(-1).min() / 2):
        name = "etdrk4_processed" if problem.absorption is None else "etdrk4_shifted"
        steps, least = scales.rough_steps(bool(jumps), FAST_ERROR), scales.fewest_steps(name)
    else:  # then the fast modes come out wholly wrong
        name, steps = "etdrk4", scales.rough_steps(bool(jumps), 1.0)
        least = max(2 * math.ceil(steps), scales.fewest_steps(name))
    return (name, max(steps, least)) if least < all_modes else ("blanes_moan", all_modes)


def choose(scales: Scales) -> str:
    run, problem = scales.run, scales.run.problem
    if is_plane_wave(scales):
        return "lie"
    name, steps = _by_fft(scales)
    other = "eigen_filtered" if problem.nonlinearity else "eigen_strang"
    if SCHEMES[other].unsupported(problem) or (scales.nonlinear and not steps):
        return name

    def seconds(scheme: str, least: float) -> float:
        enough = max(least, scales.smooth_steps(scheme))
        return costs.setup_seconds(run, scheme) + OVERHEAD * costs.run_seconds(
            run, scheme, enough
        )

    steps = max(steps, 2 * scales.fewest_steps(name))
    if costs.rounding(run.trial(other, 1)) > run.tolerance:
        return name if seconds(name, steps) < run.work_limit else other
    worth = max(seconds(name, steps), 0 if scales.nonlinear else NEGLIGIBLE)
    return other if seconds(other, 0) < worth else name


def is_plane_wave(scales: Scales) -> bool:
    """Whether ξ + λ|u|² is flat and stays so, which makes a step of any splitting exact."""
    problem = scales.run.problem
    if problem.absorption is not None or np.ptp(problem.potential, axis=-1).any():
        return False
    return not scales.nonlinear or bool(np.sort(scales.power)[..., :-1].sum(-1).max() < 1e-26)
