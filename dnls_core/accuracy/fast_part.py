"""What two runs can get wrong alike, so that their distance does not show it."""

import math

import numpy as np

from ..inputs.checks import Array
from ..schemes import SCHEMES
from ..schemes.shifted import FAST_ANGLE
from ..solution import Solution
from ..stepping.monitor import FAST
from ..stepping.run import Run

# If a quarter of the step leaves this share of some fast modes fast, they are a packet and no tail.
PACKET = 0.8


def unresolved(run: Run, solution: Solution) -> tuple[Array, float]:
    """The relative size of the fast part, and of what the next runs would treat no better.

    The first is given for u₀ and for the whole run, whose ripple could hide a faint packet.
    """
    assert solution._restart
    problem, mass = run.problem, np.sum(np.abs(run.start + 0j) ** 2, -1, keepdims=True) + 1e-300
    angles = np.abs(problem.domain.dispersion) * run.dt / FAST_ANGLE
    # The modes that are fast for this step, for half of it, for a quarter, and so on.
    above = 1.0 * (angles[:, np.newaxis] > 2 ** np.arange(3 + math.log2(max(angles.max(), 1))))
    heights = (problem.potential - problem.potential.min(-1, keepdims=True)) * run.dt
    walls = SCHEMES[run.scheme].splits & (
        heights > 2 * FAST_ANGLE
    )  # a kick lets a wave in there
    fast, stuck = list[float](), 0.0
    for u in (run.start + 0j, *solution.u, solution.final):
        sizes = np.sqrt(np.abs(np.fft.fft(u, norm="ortho")) ** 2 @ above / mass)
        packet = np.max(sizes[..., 2:] * (sizes[..., 2:] > PACKET * sizes[..., :-2]))
        walled = np.sqrt((np.abs(u) ** 2 * walls / mass).sum(-1).max())
        fast, stuck = [*fast, sizes.max()], max(stuck, packet + walled)
    return np.array(
        [fast[0], max(*fast, solution._restart.readings[:, FAST].max() ** 0.5)]
    ), stuck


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
