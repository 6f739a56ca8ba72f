"""Fit the times that a user asks for onto whole steps, or say which values would fit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, numbers, positive_number, real_number


def _whole_steps(times: Array, dt: float, *given: ArrayLike) -> tuple[Array, Array]:
    """The nearest step counts, and which times lie on them to the precision given."""
    single = any(np.asarray(value).dtype == np.float32 for value in given)
    ratio = times / dt
    steps = np.rint(ratio)
    slack = np.minimum((4e-7 if single else 1e-10) * steps, 0.01)
    return steps.astype(np.int64), np.abs(ratio - steps) <= slack


def count_steps(t_end: float, dt: float) -> int:
    end, step = real_number("t_end", t_end), positive_number("dt", dt)
    if end < 0:
        raise ValueError(f"t_end must not be negative, not {t_end}")
    if end / step > 1e13:
        raise ValueError(f"t_end={t_end} with dt={dt} would take {end / step:.1e} steps")
    steps, fits = _whole_steps(np.asarray(end), step, t_end, dt)
    if not fits:
        enough = math.ceil(end / step)
        raise ValueError(
            f"t_end={t_end} is not a whole number of steps dt={dt}; "
            f"use dt={end / enough!r}, or t_end={enough * step:.15g}"
        )
    return int(steps)


def saved_steps(save_at: ArrayLike, t_end: float, dt: float) -> tuple[Array, Array]:
    """The times in `save_at`, and the step at which each falls."""
    given = np.atleast_1d(numbers("save_at", save_at))
    if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iuf":
        raise ValueError("save_at must be a flat list of one or more real times")
    times, total = given.astype(float), count_steps(t_end, dt)
    step = float(t_end) / total if total else float(dt)
    outside = ~((times >= 0) & (times <= float(t_end) + 0.01 * step))
    if outside.any():
        raise ValueError(
            f"save_at must lie between 0 and t_end={t_end}, not at {times[outside][0]}"
        )
    steps, fits = _whole_steps(times, step, given, t_end, dt)
    if not fits.all():
        first = np.argmin(fits)
        raise ValueError(
            f"save_at time {times[first]} falls between steps of dt={dt}; "
            f"the nearest time that works is {steps[first] * step:.15g}"
        )
    if np.any(np.diff(steps) <= 0):
        raise ValueError("save_at must be increasing, with no time repeated")
    return times, steps
