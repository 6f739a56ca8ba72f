"""Put a number, an array or a function of x on the grid."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..exceptions import warn
from .checks import Array, GridFunction, numbers


def on_grid(name: str, value: GridFunction, x: Array) -> Array:
    """Finite values of shape (n,) or (samples, n), possibly a view of the caller's array."""
    given = _evaluate(name, value, x) if callable(value) else value
    array = numbers(name, given)
    if array.ndim == 0:
        array = np.broadcast_to(array, x.shape)
    if array.ndim > 2 or array.shape[-1] != x.size or array.size == 0:
        hint = ""
        if array.shape[-1] == x.size + 1:
            hint = "; the periodic grid excludes the right endpoint, so drop the last value"
        elif array.ndim == 2 and len(array) == x.size:
            hint = "; the grid is the last axis, so transpose it"
        raise ValueError(
            f"{name} has shape {array.shape}, but a grid of length {x.size} needs "
            f"({x.size},) or (samples, {x.size}){hint}"
        )
    finite = np.isfinite(array)
    if not finite.all():
        index = np.argwhere(~finite)[0].tolist()
        raise ValueError(f"{name} must be finite, but has NaN or infinity at index {index}")
    _check_coordinate(name, given, x)
    return array


def _evaluate(name: str, function: Callable[[Any], Any], x: Array) -> Any:
    try:
        values = function(x.copy())
    except (TypeError, ValueError) as on_array:  # as from math.sin, or from an `if`
        hint = (
            "Fix other arguments with a lambda; for a potential that changes in time, solve in "
            "short legs that each go on from the last Solution (see Recipes in the manual)"
        )
        require_one_argument(name, function, "x", hint)
        try:
            return np.transpose([function(point) for point in x.tolist()])
        except Exception as on_point:
            raise on_point from on_array
    if np.isscalar(values) or getattr(values, "shape", None) == ():
        _check_constant(name, function, numbers(name, values), x)
    return values


def require_one_argument(name: str, function: Any, argument: str, hint: str) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        signature.bind(0.0)
    except ValueError:  # a built-in that does not tell
        pass
    except TypeError:
        message = f"{name} must be a function of {argument} alone, not of {signature}. {hint}"
        raise TypeError(message) from None


def _check_constant(name: str, function: Callable[[Any], Any], value: Array, x: Array) -> None:
    """One number for the whole grid may also be one random draw, or a sum over x."""
    for _ in range(64):  # a coin may well fall the same way a few times
        if not np.allclose(function(x + 1), value, rtol=1e-9, atol=0, equal_nan=True):
            warn(
                f"{name} returned one number for the whole grid, so it is taken as constant, "
                "yet the number changes from call to call or with x. Return one value for each "
                "point, as rng.uniform(-1, 1, len(x)) does"
            )
            return


def _check_coordinate(name: str, labelled: Any, x: Array) -> None:
    """Values that carry their own points: a DataArray, or a Series indexed by floats."""
    dims, index = getattr(labelled, "dims", None), getattr(labelled, "index", None)
    if dims and dims[-1] in getattr(labelled, "coords", ()):
        points = np.asarray(labelled.coords[dims[-1]])
    elif getattr(index, "inferred_type", None) == "floating" and labelled.ndim == 1:
        points = np.asarray(index)
    else:
        return
    if points.dtype.kind not in "iuf" or not np.abs(points - x).max() <= 0.01 * (x[1] - x[0]):
        warn(
            f"{name} has points from {points[0]} to {points[-1]}, but domain.x runs from "
            f"{x[0]:.6g} to {x[-1]:.6g} in equal steps, and the values are taken as they stand. "
            "Interpolate them to domain.x, or pass .values if that is what you mean"
        )
