"""An absorbing layer at the ends of the grid, designed in closed form."""

import numpy as np

from .domains import Domain, Lattice, require_domain
from .inputs.checks import Array, positive_number


def absorbing_layer(
    domain: Domain, wavenumbers: tuple[float, float], *, reflection: float = 1e-6
) -> Array:
    """A rate σ for ``Problem(absorption=...)`` that swallows waves near both ends.

    Of a free wave with ``|k|`` between the two ``wavenumbers``, less than the share
    ``reflection`` of the mass comes back, from the layer or round the torus. The slowest wave
    sets the width, about four of its wavelengths at each end; inside that, σ is exactly zero.
    """
    require_domain(domain)
    if np.shape(wavenumbers) != (2,):
        raise TypeError(f"wavenumbers must be a pair (lowest, highest), not {wavenumbers!r}")
    low, high = (positive_number("wavenumbers", k) for k in wavenumbers)
    highest = np.pi / domain.spacing
    if not low <= high < highest:
        raise ValueError(
            f"wavenumbers must be in order and below the grid's {highest:.3g}, not {wavenumbers}"
        )
    if not positive_number("reflection", reflection) <= 1e-3:
        raise ValueError(f"reflection must be at most 0.001, not {reflection}")
    unit, speed = 1.0, 2 * high
    if isinstance(domain, Lattice):  # waves are slow at both edges of the band
        unit = abs(domain.hopping)
        speed, low = 2 * unit * np.sin(np.clip(np.pi / 2, low, high)), min(low, np.pi - high)

    # σ = A sech²(s/d) at the distance s from the end. Its flank reflects exp(-πkd) of the mass,
    # it lets exp(-4Ad/v) through, and it is cut where a step of its height would reflect little.
    exponent = np.log(4 / reflection)
    d = exponent / (np.pi * low)
    peak = 1.1 * exponent * speed / (4 * d)
    edge = min(unit * low**2 * np.sqrt(reflection), peak / 100)
    width, half_length = d * np.arccosh(np.sqrt(peak / edge)), domain.n * domain.spacing / 2
    if not width < half_length:
        raise ValueError(
            f"a layer for wavenumbers from {wavenumbers[0]:g} needs a width of {width:.3g} at each "
            f"end, but the half length is {half_length:.3g}; lengthen the domain, or raise the "
            "lowest wavenumber or reflection"
        )
    inside = np.minimum(half_length - np.abs(domain.x), 2 * width)
    return np.maximum(peak / np.cosh(inside / d) ** 2 - edge, 0)
