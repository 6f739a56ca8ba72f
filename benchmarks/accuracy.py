"""Time to a given error on white noise, and what it costs to ask for a tolerance."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import dnls_core as dnls
from dnls_core.inputs.checks import Array
from tests.accuracy.cases import cases, resolving_steps

from . import contenders
from .contenders import Contender, ours
from .speed import Rows, distance, interleaved

Case = tuple[dnls.Problem, Array, float]


def _anew(run: Contender, problem: dnls.Problem, u0: Array, t_end: float, steps: int) -> Array:
    """On a new Problem, so that no diagonalisation is inherited."""
    fresh = dnls.Problem(problem.domain, problem.potential, problem.nonlinearity)
    try:
        return run(fresh, u0, t_end / steps, steps)
    except dnls.InstabilityError:
        return np.full_like(u0, np.inf, dtype=complex)


def _timed(call: Callable[[], Any], slow: float = 0.05) -> tuple[float, Any]:
    """The best of three, unless one takes `slow` seconds."""
    seconds, results = interleaved({"": call}, rounds=1)
    again = interleaved({"": call}, rounds=2)[0][""] if seconds[""] < slow else math.inf
    return min(seconds[""], again), results[""]


def _sweep(
    run: Contender, case: Case, exact: Array, first: int, factor: float, slow: float = 0.05
) -> Iterator[tuple[int, float, float]]:
    """Steps, seconds and error, with ever more steps."""
    steps = first
    while True:
        seconds, final = _timed(partial(_anew, run, *case, steps), slow)
        with np.errstate(invalid="ignore"):
            error = distance(final, exact)
        yield steps, seconds, error if error < 10 else 10.0
        steps = math.ceil(factor * steps)


def _white_noise(n: int, t_end: float, seed: int) -> tuple[Case, Array]:
    torus = dnls.Torus(n)
    problem = dnls.Problem(torus, dnls.potentials.white_noise(torus, rng=seed), 1)
    u0 = (np.cos(torus.x) + 1j * np.sin(2 * torus.x)) / (1 + np.sin(torus.x) ** 2)
    # Good to about 1e-7, on grids that a step resolving every mode would take minutes over.
    steps = int(t_end * min(n**2 / 4, 2e5))
    exact = ours("etdrk4" if n > 512 else "blanes_moan")(problem, u0, t_end / steps, steps)
    return (problem, u0, t_end), exact


def _race(n: int, t_end: float, seed: int, names: list[str], most: float) -> Rows:
    case, exact = _white_noise(n, t_end, seed)
    peers = {"rkstiff": contenders.rkstiff_etd4, "JAX": contenders.jax_strang}
    rows = []
    for name in names:
        run = peers.get(name) or ours(name)
        _anew(run, *case, 100)  # compiles
        for steps, seconds, error in _sweep(run, case, exact, int(256 * t_end), 2, slow=0.5):
            rows.append(
                dict(
                    name=name,
                    n=n,
                    t_end=t_end,
                    seed=seed,
                    steps=steps,
                    seconds=seconds,
                    error=error,
                )
            )
            if error < 1e-5 or seconds > most:
                break
    return rows


def white_noise() -> dict[str, Rows]:
    """Steps double until the error is under 1e-5 or the run slow."""
    two = ["eigen_strang", "etdrk4"]
    everyone = [*two, "sewi", "strang", "blanes_moan", "lri", "lri_filtered", "rkstiff", "JAX"]
    return {
        "all": _race(512, 0.5, 0, everyone, most=3),
        "samples": [
            row
            for t_end in (0.5, 2)
            for seed in range(3)
            for row in _race(512, t_end, seed, two, 2)
        ],
        "grids": [row for n in (128, 256, 512, 1024, 2048) for row in _race(n, 0.5, 0, two, 4)],
    }


def tolerances(n: int = 512, most: float = 0.25) -> Rows:
    """Against the fastest run that hindsight finds in a sweep of schemes and steps."""
    rows = []
    for name, case in cases(n).items():
        problem, u0, t_end = case
        exact = _anew(ours("eigen_strang"), problem, u0, t_end, 1)
        if problem.nonlinearity:
            exact = _anew(
                ours("blanes_moan"), problem, u0, t_end, resolving_steps(problem, t_end)
            )
        tried: list[tuple[float, float, str]] = []
        for scheme in [
            "etdrk4",
            "eigen_strang",
            "blanes_moan",
            "strang",
            "sewi",
            "sbab2",
            "lri_filtered",
        ]:
            if dnls.SCHEMES[scheme].unsupported(problem):
                continue
            for _, seconds, error in _sweep(ours(scheme), case, exact, 2, 1.6):
                tried.append((seconds, error, scheme))
                # Past the fastest run that meets every tolerance, a scheme cannot win.
                if seconds >= min([most, *(t for t, e, _ in tried if e <= 1e-8)]):
                    break
        for tolerance in 10.0 ** -np.arange(2, 9):
            if not (enough := [run for run in tried if run[1] <= tolerance]):
                continue

            def ask(tolerance: float = tolerance, case: Case = case) -> dnls.Solution:
                fresh = dnls.Problem(case[0].domain, case[0].potential, case[0].nonlinearity)
                with warnings.catch_warnings(action="ignore"):
                    return dnls.solve(
                        fresh, case[1], t_end=case[2], tolerance=tolerance, progress=False
                    )

            seconds, solution = _timed(ask)
            rows.append(
                dict(
                    case=name, tolerance=tolerance, seconds=seconds, scheme=solution.scheme,
                    estimate=solution.error, error=distance(solution.final, exact),
                    best_seconds=min(enough)[0], best_scheme=min(enough)[2],
                )
            )  # fmt: skip
    return rows
