"""A program written against release 0.1. Its output from that release is program_0_1.json."""

import json
import sys
import warnings

import numpy as np

import dnls_core as dnls
from dnls_core import diagnostics, potentials, studies
from dnls_core.publish.chapter import Chapter
from dnls_core.publish.report import near, number, order_table
from dnls_core.studies import plots

NAMES = ["lie", "strang", "sbab2", "blanes_moan", "fd", "lri", "lri_filtered", "sewi", "etdrk4"]
torus, chain, found = dnls.Torus(n=48, half_length=2.5), dnls.Lattice(40, 0.8), {}
u0 = potentials.sobolev_state(torus, 4, "normal", 1, amplitude=0.8, centred=False, samples=2)
problem = dnls.Problem(torus, potentials.sobolev(torus, 3, "uniform", 0, amplitude=1), -1)
on_chain = dnls.Problem(
    domain=chain, potential=potentials.pointwise(chain, rng=2), nonlinearity=1
)

for name in NAMES:
    scheme = dnls.SCHEMES[name]
    options = dict(t_end=0.3, dt=0.003, scheme=name, progress=False, memory_limit=1e6)
    run = dnls.solve(problem, u0, save_at=[0, 0.15], **options)
    found[name] = [scheme.order, scheme.ffts_per_step, run.steps, *run.t, *run.u.shape]
    found[name] += [*run.mass.ravel(), *run.energy.ravel(), *run.final[1, ::9].imag]
    if not scheme.torus_only:
        found[name] += [*dnls.solve(on_chain, chain.x == 0, **options).final[18:22].real]
assert all(1000 // scheme.ffts_per_step for scheme in dnls.SCHEMES.values())

by_hand = dnls.Solution(problem, run.t, run.u, run.final, run.steps, run.mass_drift)
found["by hand"] = [*by_hand.mass.ravel(), *by_hand.energy.ravel()]
norms = ["l2_norm", "mass", "max_norm", "participation_number", "second_moment"]
found["diagnostics"] = [getattr(diagnostics, name)(torus, run.final[0]) for name in norms]
waves = potentials.band_limited(torus, 8, rng=3, amplitude=2, centred=False)
found["potentials"] = [*potentials.truncate(waves, 7), *potentials.subsample(waves, 6)]

with warnings.catch_warnings(record=True, action="always") as caught:
    found["drift"] = [
        dnls.solve(dnls.Problem(torus, 6), 1, t_end=1, dt=0.1, scheme="lri").mass_drift
    ]
assert [warning.category for warning in caught] == [dnls.AccuracyWarning]
try:
    dnls.solve(problem, 1e3, t_end=1, dt=0.1, scheme="fd")
except dnls.InstabilityError:
    found["blow-up"] = [1]

chapter = Chapter("released", "quick", {"quick": dict(samples=3), "paper": dict(samples=9)})
errors = studies.time_convergence(
    lambda rng: (dnls.Problem(torus, potentials.sobolev(torus, 3, rng=rng), 1), u0[0]),
    t_end=0.2, dts=[0.02, 0.01, 0.005], schemes=["lri"], reference=("etdrk4", 1e-3),
    workers=1, **chapter.study("order"),
).error  # fmt: skip
fit = order_table({"case": errors})["case", "lri"]
chapter.claim("Here", "LRI has order 2.", number(fit.value), [near(fit, 2)])
plots.convergence(errors)
found["study"] = [*errors.values.ravel(), fit.value, *fit.range]

with open(sys.argv[1], "w") as file:
    json.dump({name: np.array(values, float).tolist() for name, values in found.items()}, file)
