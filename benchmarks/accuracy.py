"""Time to a given error on rough potentials, and what it costs to ask for a tolerance."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dnls_core as dnls
from dnls_core.inputs.checks import Array
from tests.accuracy.cases import cases, resolving_steps

from . import contenders
from .asking import N, ask
from .contenders import Contender, ours
from .speed import Rows, distance, example2, interleaved

Case = tuple[dnls.Problem, Array, float]
TARGET, RELEASE = 1e-5, "e0901c9"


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


def _race(case: Case, exact: Array, names: dict[str, Contender], patience: float) -> Rows:
    """The first entrant sets the pace. The others stop once they are `patience` times slower."""
    rows, most = [], math.inf
    for name, run in names.items():
        _anew(run, *case[:2], 1e-4, 2)  # compiles
        for steps, seconds, error in _sweep(run, case, exact, 64, 2, slow=0.2):
            rows.append(dict(name=name, steps=steps, seconds=seconds, error=error))
            if error < TARGET or seconds > most:
                break
        most = min(most, patience * seconds)
    return rows


def rough_potentials() -> dict[str, list[dict[str, Any]]]:
    """Three samples of each problem, and how far each reference lies from a rougher run."""
    peers = {
        "etdrk4": ours("etdrk4"),
        "rkstiff": contenders.rkstiff_etd4,
        "rkstiff, shifted": contenders.rkstiff_shifted,
        "JAX": contenders.jax_strang,
    }
    races: dict[str, list[dict[str, Any]]] = {}
    for title, n, patience in [
        ("Example 2", 4096, 100),
        ("white noise", 2048, 75),
        ("white noise", 512, 25),
    ]:
        for seed in range(3):
            torus, names = dnls.Torus(n), ["etdrk4_shifted", "etdrk4_processed"]
            if title == "Example 2":
                problem = dnls.Problem(torus, dnls.potentials.pointwise(torus, rng=seed), 1)
                case, scheme, steps = (problem, example2(n)[1], 2.0), "etdrk4_processed", 6001
            else:
                problem = dnls.Problem(torus, dnls.potentials.white_noise(torus, rng=seed), 1)
                u0 = (np.cos(torus.x) + 1j * np.sin(2 * torus.x)) / (1 + np.sin(torus.x) ** 2)
                case, scheme, steps = (problem, u0, 0.5), "eigen_filtered", 1001
                names = [*names[::-1], *["eigen_filtered"] * (n == 512)]
            exact, rougher = (
                ours(scheme)(*case[:2], case[2] / m, m) for m in (steps, steps // 2)
            )
            runs = _race(case, exact, {name: ours(name) for name in names} | peers, patience)
            sample = dict(reference=distance(rougher, exact), runs=runs)
            races.setdefault(f"{title}, N = {n}", []).append(sample)
    return races


def tolerances(most: float = 0.1) -> Rows:
    """Against the fastest run that hindsight finds in a sweep of all schemes and their steps."""
    rows = []
    for name, case in cases(N).items():
        problem, _, t_end = case
        scheme, steps = "blanes_moan", resolving_steps(problem, t_end)
        if not problem.nonlinearity:
            scheme, steps = "eigen_strang", 1
        exact = _anew(ours(scheme), problem, case[1], t_end, steps)
        tried: list[tuple[float, float, str]] = []
        for scheme in reversed(list(dnls.SCHEMES)):
            if dnls.SCHEMES[scheme].unsupported(problem):
                continue
            # A diagonalisation is most of such a run, so short sweeps would only repeat it.
            first = 16 if dnls.SCHEMES[scheme].exact_if_linear and problem.nonlinearity else 2
            for _, seconds, error in _sweep(ours(scheme), case, exact, first, 1.6, slow=0.02):
                tried.append((seconds, error, scheme))
                # Past the fastest run that meets every tolerance, a scheme cannot win.
                if seconds >= min([most, *(t for t, e, _ in tried if e <= 1e-8)]):
                    break
        for tolerance in 10.0 ** -np.arange(2, 9):
            if enough := [run for run in tried if run[1] <= tolerance]:
                seconds, solution = ask(name, tolerance)
                rows.append(
                    dict(
                        case=name, tolerance=tolerance, seconds=seconds, scheme=solution.scheme,
                        estimate=solution.error, error=distance(solution.final, exact),
                        best_seconds=min(enough)[0], best_scheme=min(enough)[2],
                    )
                )  # fmt: skip
    return [
        row | {"release_seconds": old} for row, old in zip(rows, _in_release(rows), strict=True)
    ]


def _in_release(rows: Rows) -> list[float]:
    root = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "dnls_core"], cwd=root)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        printed = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.asking"],
            input=json.dumps([[row["case"], row["tolerance"]] for row in rows]).encode(),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(root)},
        )
    return json.loads(printed)
