"""What a scheme does on a fixed problem. If that changes, its stored numbers are stale."""

import numpy as np

from ..backend.fourier import Field
from ..digests.arrays import digest
from ..domains import Lattice, Torus
from ..problem import Problem
from . import SCHEMES


def behaviour(scheme: str, like: Problem) -> dict[str, list[float] | str]:
    """Long steps on rough data, so that every term of the scheme leaves a mark."""
    domain = Torus(16, 2.0) if isinstance(like.domain, Torus) else Lattice(16)
    j, label = np.arange(16), f"behaviour of scheme {scheme} on a {type(domain).__name__}"
    xi, u0 = np.cos(j**2), 0.5 + 0.3 * np.exp(1j * j**3)

    def final(nonlinearity: float, sigma: float = 0) -> list[complex]:
        problem = Problem(domain, xi, nonlinearity, absorption=sigma * j)
        stepper = SCHEMES[scheme](problem, u0[np.newaxis], 0.05)
        stepper.advance(4, lambda coefficients: None)
        absorbed = stepper.snapshot(field := Field(stepper.space))
        return [*field.data[0], *absorbed[: bool(sigma)]]

    found = {label: digest([final(0), final(1.5)])}
    if like.absorption is not None:
        found[f"{label} with absorption"] = digest(final(1.5, sigma=0.1))
    return found
