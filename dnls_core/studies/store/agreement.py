"""How far apart two computations of a study are."""

import json

import numpy as np
import xarray as xr

# Relative to a variable's largest value. Errors are differences of states, so rounding that
# builds up over a million steps counts absolutely.
TOLERANCE, FLOOR = 1e-6, 1e-9
# What the solver notes about a run is no result: it depends on the steps at which it looks.
NOTES = {"blow_ups", "mass_drift"}


def tolerance(parameters: str) -> float:
    return float(json.loads(parameters).get("tolerance", TOLERANCE))


def difference(
    stored: xr.Dataset, fresh: xr.Dataset, floor: float = FLOOR
) -> tuple[float, str]:
    """The largest relative difference over the samples that both have, and it in words."""
    shared = np.intersect1d(stored["sample"], fresh["sample"])
    if not shared.size:
        return np.inf, "no sample is in both"
    stored, fresh = stored.sel(sample=shared), fresh.sel(sample=shared)
    for name in sorted({*stored.variables} ^ {*fresh.variables}, key=str):
        return (
            np.inf,
            f"result {name!r} was {'added' if name in fresh.variables else 'removed'}",
        )
    worst = 0.0
    for name in (name for name in stored.variables if name not in NOTES):
        old, new = stored[name].values, fresh[name].values
        kinds = {old.dtype.kind, new.dtype.kind}
        if old.shape != new.shape:
            return np.inf, f"result {name!r} has another shape"
        if kinds <= set("biu") or not kinds <= set("biufc"):
            if old.tolist() != new.tolist():
                return np.inf, f"result {name!r} has other values"
            continue
        finite = np.isfinite(old)
        if not np.array_equal(finite, np.isfinite(new)):
            return np.inf, f"result {name!r} is finite in other places"
        if gap := np.abs(1.0 * new[finite] - old[finite]).max(initial=0):
            scale = np.abs(old[finite]).max() + floor / TOLERANCE
            worst = max(worst, float(gap / (scale or gap)))
    return worst, f"difference {worst:.1e}"
