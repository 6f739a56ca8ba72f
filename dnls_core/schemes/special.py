"""Exponentials for the schemes: e^{iφ} inside kernels, and the φ-functions."""

import math
from typing import Any

import numpy as np

from ..backend.kernels import all_below, complex_pack, fabs, inline, kernel, rint
from ..inputs.checks import Array

# Taylor coefficients in φ². Four reach rounding level for |φ| ≤ 1/32, and ten for |φ| ≤ π/4.
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(10))
_SINC = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10))


@inline
def _series(c: tuple[float, ...], x: Any, terms: int) -> Any:
    """Σ c[k] x^k, two terms at a time, which halves the chain of dependent operations."""
    total = c[terms - 2] + c[terms - 1] * x
    for k in range(terms - 4, -1, -2):
        total = total * (x * x) + (c[k] + c[k + 1] * x)
    return total


@inline
def _taylor(phase: Any, terms: int) -> Any:
    square = phase * phase
    return complex_pack(_series(_COS, square, terms), _series(_SINC, square, terms) * phase)


@inline
def cis(phase: Any) -> Any:
    """e^{iφ} for a pack of phases of any size, to the rounding error of φ itself."""
    if all_below(phase * phase, 1 / 32**2):  # as in most steps
        return _taylor(phase, 4)
    quarters = phase * (2 / np.pi)
    whole = rint(quarters)
    q = whole - 4.0 * rint(0.25 * whole)  # from -2 to 2
    i_to_the_q = complex_pack(1.0 - fabs(q), q * (2.0 - fabs(q)))
    return i_to_the_q * _taylor((quarters - whole) * (np.pi / 2), 10)


_INVERSE_FACTORIALS = np.array([1 / math.factorial(j) for j in range(30)])


@kernel
def _horner(z: Array, coefficients: Array) -> None:
    """z ← Σ c[j] z^j. NumPy's polyval would be most of a short run's set-up."""
    for i in range(len(z)):
        total = 0 * z[i]
        for j in range(len(coefficients) - 1, -1, -1):
            total = total * z[i] + coefficients[j]
        z[i] = total


def phi(k: int, z: Array) -> Array:
    """φ_k(z) = Σ z^j / (j + k)!, so that φ₁ = (e^z - 1)/z and φ₂ = (φ₁ - 1)/z."""
    result = np.empty_like(z)
    small = np.abs(z) < 1  # where the recurrence cancels
    near_zero = z[small]
    _horner(near_zero, _INVERSE_FACTORIALS[k : k + 19])
    result[small] = near_zero
    large = z[~small]
    value = np.exp(large)
    for j in range(k):
        value = (value - 1 / math.factorial(j)) / large
    result[~small] = value
    return result
