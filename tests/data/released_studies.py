"""The studies behind release-*.nc. Release 75272ad wrote those by running this file here.

format-2-tolerance.nc is the study "tolerance", by release e0901c9.
"""

import numpy as np
import xarray as xr

import dnls_core as dnls
from dnls_core import studies

TORUS = dnls.Torus(16)
LEVEL, FLOOR = 0.5, 0.0


def setup(rng):
    return dnls.Problem(TORUS, dnls.potentials.pointwise(TORUS, rng=rng), 1), np.cos


def every_kind(rng, solve):
    u = solve(*setup(rng), t_end=0.1, dt=0.01, scheme="strang").final
    count = int(rng.integers(1000))
    return {
        "u": xr.DataArray(u, {"x": TORUS.x}, attrs={"units": "m"}),
        "single": np.abs(u).astype(np.float32),
        "count": count,
        "wide": 2**40 + count,
        "word": "é" * (1 + count % 7),
        "above": np.abs(u).max() > LEVEL,
        "parts": xr.DataArray([u[0].real, u[0].imag], {"part": ["real", "imaginary"]}),
    }


def to_a_tolerance(rng, solve):
    height = max(rng.random(), FLOOR)
    return {"u": ("x", solve(setup(rng)[0], height, t_end=1, tolerance=1e-4).final)}


def fragile(run):
    def measure(rng, solve):
        amplitude = 100 if rng.random() > 0.8 else 0.1
        problem = dnls.Problem(TORUS, 0, 1)
        u = (run or solve)(problem, amplitude, t_end=1, dt=0.1, scheme="sewi").final
        return {"u": ("x", u), "count": 3, "positive": u[0].real > 0}

    return measure


def study(name, **options):
    options |= {"seed": 0, "workers": 1, "warn": False}
    if name == "convergence":
        return studies.time_convergence(
            setup, t_end=0.1, dts=[0.05, 0.025], schemes=["strang", "lri"],
            reference=("blanes_moan", 0.005), **options,
        )  # fmt: skip
    measures = {"kinds": every_kind, "blown": fragile(None), "direct": fragile(dnls.solve)}
    measures["tolerance"] = to_a_tolerance
    return studies.ensemble(measures[name], parameters={"note": "θ"}, **options)


NAMES = ["kinds", "blown", "direct", "convergence"]

if __name__ == "__main__":
    for name in NAMES:
        study(name, samples=3, store=f"release-{name}.nc")
