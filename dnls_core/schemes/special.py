"""Exponentials for the schemes: e^{iφ} inside kernels, and the φ-functions."""

import math
from typing import Any

import numpy as np

from ..checks import Array
from ..simd import all_below_one, complex_pack, fabs, inline, rint

# Taylor coefficients in φ². The first one left out is below rounding for |φ| ≤ π/4.
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
_SINC = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))


@inline
def _taylor(phase: Any, terms: int) -> Any:
    square = phase * phase
    cos = _COS[terms - 1] * square + _COS[terms - 2]
    sinc = _SINC[terms - 1] * square + _SINC[terms - 2]
    for k in range(terms - 3, -1, -1):
        cos = cos * square + _COS[k]
        sinc = sinc * square + _SINC[k]
    return complex_pack(cos, sinc * phase)


@inline
def cis(phase: Any) -> Any:
    """e^{iφ} for a pack of phases of any size, to the rounding error of φ itself."""
    if all_below_one(phase * phase * 400.0):  # |φ| < 0.05, as in most steps
        return _taylor(phase, 5)
    quarters = phase * (2 / np.pi)
    whole = rint(quarters)
    q = whole - 4.0 * rint(0.25 * whole)  # from -2 to 2
    i_to_the_q = complex_pack(1.0 - fabs(q), q * (2.0 - fabs(q)))
    return i_to_the_q * _taylor((quarters - whole) * (np.pi / 2), 9)


def phi(k: int, z: Array) -> Array:
    """φ_k(z) = Σ z^j / (j + k)!, so that φ₁ = (e^z - 1)/z and φ₂ = (φ₁ - 1)/z."""
    result = np.empty_like(z)
    small = np.abs(z) < 1  # where the recurrence cancels
    result[small] = np.polyval([1 / math.factorial(j + k) for j in range(18, -1, -1)], z[small])
    large = z[~small]
    value = np.exp(large)
    for j in range(k):
        value = (value - 1 / math.factorial(j)) / large
    result[~small] = value
    return result
