"""NumPy in place of `simd`, for kernels that run uncompiled: a pack is a whole row."""

from typing import Any

import numpy as np

conj, fabs, rint, lane_sum = np.conj, np.fabs, np.rint, np.sum


def lanes(array: Any) -> list[Any]:
    return [np.arange(array.shape[-1])]


def abs2(z: Any) -> Any:
    return z.real**2 + z.imag**2


def complex_pack(real: Any, imaginary: Any) -> Any:
    return real + 1j * imaginary


def all_below(values: Any, limit: float) -> bool:
    return bool(np.all(values < limit))


def planar(array: Any, row: int) -> Any:
    parts = array[row].view(float).reshape(-1, array.shape[1])
    return complex_pack(*parts) if len(parts) == 2 else parts[0].copy()


def set_planar(array: Any, row: int, value: Any) -> None:
    parts = array[row].view(float).reshape(2, -1)
    parts[0], parts[1] = np.real(value), np.imag(value)


def times_i(z: Any) -> Any:
    return 1j * z


def from_next_lane(pack: Any) -> Any:
    return np.roll(pack, -1)


def from_previous_lane(pack: Any) -> Any:
    return np.roll(pack, 1)


def flush_subnormals() -> int:
    return 0


def restore_subnormals(mode: int) -> None:
    """NumPy keeps them throughout."""
