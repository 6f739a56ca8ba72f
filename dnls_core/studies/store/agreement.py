"""How far apart two computations of a study are."""

import json

import numpy as np
import xarray as xr

# Relative to a variable's largest value. Errors are differences of states, so rounding that
# builds up over a million steps counts absolutely.
TOLERANCE, FLOOR = 1e-6, 1e-9


def tolerance(parameters: str) -> float:
    return float(json.loads(parameters).get("tolerance", TOLERANCE))


def distance(committed: xr.Dataset, fresh: xr.Dataset, floor: float = FLOOR) -> float:
    """The largest relative difference over the samples that both have."""
    shared = np.intersect1d(committed["sample"], fresh["sample"])
    if not shared.size or set(committed.variables) != set(fresh.variables):
        return np.inf
    committed, fresh = committed.sel(sample=shared), fresh.sel(sample=shared)
    worst = 0.0
    for name in committed.variables:
        old, new = committed[name].values, fresh[name].values
        kinds = {old.dtype.kind, new.dtype.kind}
        if kinds <= set("biu") or not kinds <= set("biufc"):
            if old.tolist() != new.tolist():
                return np.inf
            continue
        finite = np.isfinite(old)
        if not np.array_equal(finite, np.isfinite(new)):
            return np.inf
        if gap := np.abs(new[finite] - old[finite]).max(initial=0):
            # A scheme that conserves mass drifts by rounding alone.
            least = (FLOOR if name == "mass_drift" else floor) / TOLERANCE
            scale = np.abs(old[finite]).max() + least
            worst = max(worst, gap / scale if scale else np.inf)
    return float(worst)
