"""A program written against release 0.2. Its output from that release is program_0_2.json."""

import json
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import dnls_core as dnls
from dnls_core import potentials, studies
from dnls_core.publish.trends import exponent, mean_of
from dnls_core.publish.verdicts import agrees, below, either_way

torus, found = dnls.Torus(96, half_length=12), {}
x, u0 = torus.x, np.exp(-(torus.x**2) / 2 + 1j * torus.x)
xi = potentials.speckle(torus, 0.2, 1, rng=0) + potentials.white_noise(torus, 1e-4, rng=1)
problem = dnls.Problem(torus, xi, 1)

levels = dnls.spectrum(problem)
found["spectrum"] = [*levels.energies[:4], *levels.states[0, ::12]]
found["linear"] = dnls.spectrum(replace(problem, potential=x**2)).energies[:3]

with tempfile.TemporaryDirectory() as folder:
    for name in ("eigen_strang", "sewi", "etdrk4"):
        options = dict(dt=0.01, scheme=name, observe={"peak": lambda u: abs(u).max()})
        first = dnls.solve(
            problem, u0, t_end=0.5, save_at=[0.123], checkpoint=folder, **options
        )
        run = dnls.solve(problem, first, t_end=1, **options)
        found[name] = [*first.observed["peak"], *run.final[::12].real, run.steps, run.t_end]
        found[name] += [run.dt, run.energy_drift, *run.to_xarray().peak.values]

    def measure(rng, solve):
        run = solve(problem, rng.uniform(1, 2) * u0, t_end=1, dt=0.01, scheme="strang")
        return {"peak": abs(run.final).max()}

    for mode in ("resume", "read", "keep", "adopt", "replace"):
        options = dict(samples=2, seed=0, workers=1, store=Path(folder, "a.nc"), mode=mode)
        found[mode] = studies.ensemble(measure, keep_finite=True, **options).peak.values

# The steps that meet a tolerance may be chosen otherwise; the answer stays within it.
run = dnls.solve(problem, u0, t_end=1, tolerance=1e-10, work_limit=100)
found["tolerance"] = [*abs(run.final[44:52]), run.error < 1e-10, run.scheme in dnls.SCHEMES]

sigma = potentials.absorbing_layer(torus, (3, 8), reflection=1e-3)
run = dnls.solve(dnls.Problem(torus, absorption=sigma), u0, t_end=3, dt=0.01, scheme="sbab2")
found["absorbed"] = [*run.absorbed, *run.mass]

with warnings.catch_warnings(record=True, action="always") as caught:
    dnls.solve(problem, u0, t_end=0.02, dt=0.01, scheme="fd")
found["warned"] = [warning.category is dnls.AccuracyWarning for warning in caught]

growth = studies.ensemble(
    lambda rng, solve: {"m": ("t", np.arange(1, 6) ** rng.random())},
    samples=3,
    seed=0,
    workers=1,
).m.assign_coords(t=np.arange(1, 6))
fit = studies.fit_slope(growth)
found["fits"] = [
    *fit.local,
    fit.sampled,
    exponent(growth, (1, 5)).value,
    mean_of([1, 2]).margin,
]
found["verdict"] = [bool(either_way(agrees(0.5, 0.6), below(0.5, 1)))]

with open(sys.argv[1], "w") as file:
    json.dump({name: np.array(values, float).tolist() for name, values in found.items()}, file)
