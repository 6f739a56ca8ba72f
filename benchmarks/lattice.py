"""The lattice's stencil, against FFTs and against a three-part splitting."""

from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import dnls_core as dnls
from dnls_core.inputs.checks import Array
from dnls_core.schemes import stencil

from .contenders import ours
from .speed import Rows, distance, interleaved
from .three_part import s11abc6


def chain(n: int, filled: int) -> tuple[dnls.Problem, Array]:
    """Disorder W = 4, and a density of 0.04 with random phases on the middle sites."""
    ring, rng = dnls.Lattice(n), np.random.default_rng(0)
    problem = dnls.Problem(ring, dnls.potentials.pointwise(ring, rng=rng, amplitude=2), 1)
    return problem, 0.2 * np.exp(2j * np.pi * rng.random(n)) * (np.abs(ring.x) <= filled / 2)


def _by_fft(*arguments: Any) -> Array:
    with patch.object(stencil, "FEWEST_SITES", np.inf):
        return ours("blanes_moan")(*arguments)


def against_fft() -> Rows:
    rows = []
    for n, filled in [
        (64, 64),
        (256, 256),
        (1024, 1024),
        (4096, 4096),
        (16384, 16384),
        (16384, 1),
    ]:
        runs, steps = {"stencil": ours("blanes_moan"), "fft": _by_fft}, 2**22 // max(n, 1024)
        case = chain(n, filled)
        gap = distance(*(run(*case, 1 / 3, 30) for run in runs.values()))
        seconds, _ = interleaved(
            {k: partial(run, *case, 1 / 3, steps) for k, run in runs.items()}
        )
        rows.append(
            dict(n=n, filled=filled, gap=gap, **{k: t / steps for k, t in seconds.items()})
        )
    return rows


def mass_drift() -> dict[str, float]:
    """Really taken, on a short ring."""
    problem, u0 = chain(16, 16)
    run = dnls.solve(problem, u0, t_end=1e8 / 4, dt=1 / 4, scheme="blanes_moan", progress=False)
    return {"steps": run.steps, "drift": run.mass_drift}


def race() -> Rows:
    """The largest energy error in ten legs of 100, per unit of mass, against the time taken."""
    problem, u0 = chain(1024, 21)
    exact = ours("blanes_moan")(problem, u0, 1 / 200, 400)
    coarse, fine = (distance(s11abc6(problem, u0, 2 / k, k), exact) for k in (16, 32))
    if not 5.7 < np.log2(coarse / fine) < 6.3:
        raise RuntimeError(f"s11ABC6 has order {np.log2(coarse / fine):.1f}")
    energy, rows = partial(dnls.diagnostics.energy, problem), []
    for name, run in {
        "blanes_moan": ours("blanes_moan"),
        "sbab2": ours("sbab2"),
        "s11ABC6": s11abc6,
    }.items():
        for steps in (128, 181, 256, 362, 512, 724, 1024, 1448):
            u, error = u0, 0.0
            for _ in range(10):
                u = run(problem, u, 100 / steps, steps)
                error = max(error, abs(energy(u) - energy(u0)) / np.sum(np.abs(u0) ** 2))
            seconds = interleaved({"": partial(run, problem, u, 100 / steps, 10 * steps)}, 3)[
                0
            ][""]
            rows.append(dict(name=name, dt=100 / steps, seconds=seconds, error=error))
    return rows
