"""A digest of an array that, unlike a hash, survives another machine's rounding."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.checks import Array

TOLERANCE = 1e-10


def noise(size: int, prime: int, start: int = 1) -> Array:
    """Quadratic residues look like noise, yet are the same in every version of NumPy."""
    return (np.arange(start, start + size) % prime) ** 2 * 7919 % prime / prime - 0.5


def digest(values: ArrayLike) -> list[float] | str:
    """The norm and two fixed projections of numbers; anything else as text."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        return repr(array.tolist())
    parts = np.array(array, complex, order="C").ravel().view(float)
    probes = [noise(parts.size, prime) for prime in (65537, 10007)]
    with np.errstate(invalid="ignore", over="ignore"):
        return [float(np.sqrt(np.sum(parts**2))), *(float(np.sum(parts * p)) for p in probes)]


def agree(old: Any, new: Any, tolerance: float = TOLERANCE) -> bool:
    """Digests of numbers agree to a share of the norm, and all else exactly."""
    if not (isinstance(old, list) and isinstance(new, list) and len(old) == len(new)):
        return bool(old == new)
    scale = abs(old[0]) if np.isfinite(old[0]) else 0.0
    return bool(np.allclose(old, new, rtol=0, atol=tolerance * scale, equal_nan=True))
