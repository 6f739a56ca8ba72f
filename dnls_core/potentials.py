"""The paper's random potentials and random initial data, and ways to change their grid.

``rng`` is a seed or a :class:`numpy.random.Generator`. With ``samples`` the result has shape
``(samples, n)``, and its first rows do not depend on how many follow. ``distribution`` is
``"uniform"`` (on ``[-1, 1]`` unless stated) or ``"normal"`` (standard).
"""

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, numbers, one_of, real_number, whole_number
from .domains import Domain, require_domain

__all__ = ["band_limited", "pointwise", "sobolev", "sobolev_state", "subsample", "truncate"]

Seed = int | np.random.SeedSequence | np.random.Generator | None


def _draw(distribution: str, rng: Seed, samples: int | None, *shape: int) -> Array:
    if samples is not None:
        shape = (whole_number("samples", samples, minimum=1), *shape)
    generator = np.random.default_rng(rng)
    if one_of("distribution", distribution, ("uniform", "normal")) == "uniform":
        return generator.uniform(-1, 1, shape)
    return generator.standard_normal(shape)


def _draw_complex(
    distribution: str, centred: bool, rng: Seed, samples: int | None, n: int
) -> Array:
    """Uniform parts lie in [0, 1], or in [-1/2, 1/2] if centred."""
    parts = _draw(distribution, rng, samples, 2, n)
    if distribution == "uniform":
        parts = parts / 2 + (0 if centred else 0.5)
    return parts[..., 0, :] + 1j * parts[..., 1, :]


def _smoothed(domain: Domain, noise: Array, theta: float) -> Array:
    weights = np.maximum(np.abs(domain.modes), 1.0) ** -real_number("theta", theta)
    return np.fft.ifft(weights * np.fft.fft(noise))


def _with_peak(values: Array, amplitude: float) -> Array:
    return real_number("amplitude", amplitude) * values / np.abs(values).max(-1, keepdims=True)


def sobolev(
    domain: Domain,
    theta: float,
    distribution: str = "uniform",
    rng: Seed = None,
    *,
    amplitude: float = 2.0,
    samples: int | None = None,
) -> Array:
    """Noise with mode ``l ≠ 0`` weighted by ``|l|^-theta``, scaled to ``max|ξ| = amplitude``.

    The potential of Example 1 (``theta=2``) and the second of Example 2 (``theta=0``). As the
    grid is refined it stays bounded in ``H^s`` for ``s < theta - 1/2``.
    """
    require_domain(domain)
    noise = _draw(distribution, rng, samples, domain.n)
    return _with_peak(_smoothed(domain, noise, theta).real, amplitude)


def pointwise(
    domain: Domain,
    distribution: str = "uniform",
    rng: Seed = None,
    *,
    amplitude: float = 1.0,
    samples: int | None = None,
) -> Array:
    """An independent draw at every point, times ``amplitude``.

    The potential of the lattice and of Examples 2 and 3. On a torus its effect fades like
    the square root of the mesh size.
    """
    require_domain(domain)
    return real_number("amplitude", amplitude) * _draw(distribution, rng, samples, domain.n)


def band_limited(
    domain: Domain,
    modes: int,
    distribution: str = "uniform",
    rng: Seed = None,
    *,
    amplitude: float = 13.0,
    centred: bool = True,
    samples: int | None = None,
) -> Array:
    """``amplitude/√modes · Σ c_l exp(iμ_l (x + L)) + c.c.`` over the lowest ``modes`` modes.

    The potential of the localization experiment. Uniform real and imaginary parts of
    ``c_l`` lie in ``[-1/2, 1/2]``. With ``centred=False`` they lie in ``[0, 1]`` as printed in
    the paper, and their mean sums to a tall spike at ``x = ±L``.
    """
    require_domain(domain)
    if whole_number("modes", modes, minimum=1) > domain.n:
        raise ValueError(f"modes={modes} is more than the grid's {domain.n}")
    draws = _draw_complex(distribution, centred, rng, samples, modes)
    coefficients = np.zeros((*draws.shape[:-1], domain.n), complex)
    coefficients[..., np.arange(modes) - modes // 2] = draws
    scale = 2 * real_number("amplitude", amplitude) / np.sqrt(modes)
    return scale * np.fft.ifft(coefficients, norm="forward").real


def sobolev_state(
    domain: Domain,
    theta: float,
    distribution: str = "uniform",
    rng: Seed = None,
    *,
    amplitude: float = 1.0,
    centred: bool = True,
    samples: int | None = None,
) -> Array:
    """A complex initial state, weighted and scaled like :func:`sobolev`.

    With ``theta=2, centred=False`` it is the rough datum of Example 1: the uniform noise then
    lies in ``[0, 1]``, and its mean makes the state nearly constant.
    """
    require_domain(domain)
    noise = _draw_complex(distribution, centred, rng, samples, domain.n)
    return _with_peak(_smoothed(domain, noise, theta), amplitude)


def _finer_than(values: ArrayLike, n: int) -> Array:
    array = numbers("values", values)
    if array.ndim == 0 or whole_number("n", n, minimum=2) > array.shape[-1]:
        raise ValueError(f"cannot coarsen values of shape {array.shape} to n={n} points")
    return array.astype(np.result_type(array, float), copy=False)


def subsample(values: ArrayLike, n: int) -> Array:
    """Keep every k-th value, leaving ``n``. High modes alias onto low ones."""
    array = _finer_than(values, n)
    if array.shape[-1] % n:
        raise ValueError(f"n={n} does not divide the {array.shape[-1]} points; use truncate")
    return array[..., :: array.shape[-1] // n].copy()


def truncate(values: ArrayLike, n: int) -> Array:
    """Drop the modes with ``|l| > n/2`` and evaluate the rest on ``n`` points of the torus.

    Unlike :func:`subsample` this leaves the low modes as they are, for any two sizes.
    """
    from scipy.signal import resample  # slow to import

    return resample(_finer_than(values, n), n, axis=-1)
