"""In-place FFTs on work arrays that the kernels can walk through in packs."""

import os
from collections.abc import Callable
from functools import partial

import numpy as np

from ..inputs.checks import Array, one_of
from .kernels import WIDTH, kernel, lanes

Transform = Callable[[], object]

# From this length on a transform leaves the cache, and SLABS short ones in each direction
# of a matrix are faster (the four-step FFT). Its last step, a transposition, is left out:
# multipliers are stored in the transposed order instead.
LONG, SLABS = 2**17, 512


def _ducc0(array: Array, axis: int, forward: bool) -> Transform:
    from ducc0.fft import c2c

    if len(array) == 1:  # ducc0 has a faster path for one-dimensional arrays
        array, axis = array[0], axis - 1
    return partial(c2c, array, None if array.ndim == 1 else (axis,), forward, 0, array)


def _scipy(array: Array, axis: int, forward: bool) -> Transform:
    from scipy.fft import fft, ifft

    function = fft if forward else partial(ifft, norm="forward")

    def transform() -> None:
        result = function(array, axis=axis, overwrite_x=True)
        if not np.may_share_memory(result, array):  # overwriting is allowed, not promised
            array[...] = result

    return transform


BACKENDS = {"ducc0": _ducc0, "scipy": _scipy}


def backend() -> str:
    """The FFT library in use: the variable DNLS_FFT, or else ducc0 if it is installed."""
    if name := os.environ.get("DNLS_FFT"):
        return one_of("DNLS_FFT", name, BACKENDS)
    try:
        import ducc0  # noqa: F401
    except ImportError:
        return "scipy"
    return "ducc0"


@kernel
def multiply(u: Array, multiplier: Array) -> None:
    for i in range(len(u)):
        for j in lanes(u):
            u[i, j] *= multiplier[j]


def _in_turn(*steps: Transform) -> Transform:
    def transform() -> None:
        for step in steps:
            step()

    return transform


class Workspace:
    """Makes the arrays of one scheme: `rows` samples of `n` points, padded with zeros."""

    def __init__(self, rows: int, n: int) -> None:
        self.rows, self.n = rows, n
        self.padded_n = -(-n // WIDTH) * WIDTH
        self.slabs = SLABS if n >= LONG and n % SLABS == 0 else 1
        self.bind = BACKENDS[backend()]
        if self.slabs > 1:
            products = np.outer(np.arange(SLABS), np.arange(n // SLABS)).ravel()
            twiddle = np.exp(-2j * np.pi / n * products)
            self.twiddles = {True: twiddle, False: twiddle.conj()}

    def array(self, values: Array | complex = 0j, rows: int | None = None) -> Array:
        """One row a sample, starting on a cache line."""
        dtype = complex if np.iscomplexobj(values) else float
        size = (rows or self.rows) * self.padded_n
        memory = np.zeros(size + 8, dtype)
        start = -memory.ctypes.data % 64 // memory.itemsize
        array = memory[start : start + size].reshape(-1, self.padded_n)
        array[:, : self.n] = values
        return array

    def multiplier(self, symbol: Array) -> Array:
        """A symbol given in the usual FFT order, arranged as a `Field` holds its modes."""
        return self.spectra(symbol, rows=1)[0]

    def spectra(self, symbols: Array, rows: int | None = None) -> Array:
        """The same for each sample."""
        matrices = symbols.reshape(-1, self.n // self.slabs, self.slabs)
        return self.array(matrices.swapaxes(1, 2).reshape(-1, self.n), rows)

    def in_fft_order(self, spectra: Array) -> Array:
        matrices = spectra[:, : self.n].reshape(self.rows, self.slabs, -1)
        return matrices.swapaxes(1, 2).reshape(self.rows, self.n)

    def transform(self, array: Array, forward: bool) -> Transform:
        if self.slabs == 1:
            return self.bind(array[:, : self.n], 1, forward)
        matrices = array.reshape(self.rows, self.slabs, -1)
        first, second = (1, 2) if forward else (2, 1)
        return _in_turn(
            self.bind(matrices, first, forward),
            partial(multiply, array, self.twiddles[forward]),
            self.bind(matrices, second, forward),
        )

    def coefficients(self, values: Array) -> Array:
        """Fourier coefficients of grid values; mode 0, the mean, comes first."""
        field = Field(self, values / self.n)
        field.to_fourier()
        return field.data


class Field:
    """A complex work array with its two transforms. Neither divides by n."""

    def __init__(self, space: Workspace, values: Array | complex = 0j) -> None:
        self.data = space.array(values + 0j)
        self.to_fourier = space.transform(self.data, forward=True)
        self.to_space = space.transform(self.data, forward=False)
