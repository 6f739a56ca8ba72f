"""The distance between two solutions, which may lie on different grids."""

import numpy as np

from ..inputs.checks import Array
from ..solution import Solution

# An error is relative to the wave, but to no less than this share of the initial one: the digits
# of what an absorber leaves would be dear, and of no use.
REMNANT = 0.1


def interpolated(u: Array, n: int) -> Array:
    """The Fourier series of u on n points."""
    if u.shape[-1] == n:
        return u
    from scipy.signal import resample  # slow to import

    return resample(1.0 * u, n, axis=-1)


def _size(u: Array) -> Array:
    return np.linalg.norm(u, axis=-1) / np.sqrt(u.shape[-1])


def distance(one: Solution, finer: Solution, start: Array) -> float:
    """Relative, in L², and the largest over the samples, the end, and the times that both keep."""
    least = REMNANT * _size(start + 0j) + 1e-300
    pairs = [*zip(one.u, finer.u, strict=False), (one.final, finer.final)]
    gaps = [
        _size(interpolated(u, v.shape[-1]) - v) / np.maximum(_size(v), least) for u, v in pairs
    ]
    return float(np.max(gaps))
