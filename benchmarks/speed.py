"""Timings within one process, which is pinned to one core."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from ducc0.fft import c2c

import dnls_core as dnls
from dnls_core.backend import fourier
from dnls_core.inputs.checks import Array
from dnls_core.schemes.base import STEPS_BETWEEN_MODE_CHECKS
from dnls_core.stepping import monitor

from . import contenders
from .contenders import Contender, ours

DT, ROUNDS = 1e-3, 5
Rows = list[dict[str, Any]]


def example2(n: int, samples: int | None = None) -> tuple[dnls.Problem, Array]:
    torus = dnls.Torus(n)
    problem = dnls.Problem(torus, dnls.potentials.pointwise(torus, rng=0, samples=samples), 1)
    return problem, 2 * np.cos(torus.x) / (2 + np.sin(2 * torus.x)) + 1j * np.cos(torus.x)


def distance(u: Array, exact: Array) -> float:
    return float(np.linalg.norm(u - exact) / np.linalg.norm(exact))


def interleaved(
    runs: Mapping[str, Callable[[], Any]], rounds: int = ROUNDS
) -> tuple[dict[str, float], dict[str, Any]]:
    """The best time of each run, and its result. Taking turns spreads disturbances evenly."""
    seconds, results = dict.fromkeys(runs, np.inf), {}
    for _ in range(rounds):
        for name, run in runs.items():
            started = time.perf_counter()
            results[name] = run()
            seconds[name] = min(seconds[name], time.perf_counter() - started)
    return seconds, results


def race(
    scheme: str, peers: Mapping[str, Contender], n: int, steps: int, samples: int | None = None
) -> Rows:
    problem, u0 = example2(n, samples)
    runs = {"ours": ours(scheme), **peers}
    for run in runs.values():
        run(problem, u0, DT, 2)  # compiles
    seconds, finals = interleaved(
        {k: partial(run, problem, u0, DT, steps) for k, run in runs.items()}
    )
    rows = []
    for peer in peers:
        gap = distance(finals[peer], finals["ours"])
        if not gap < 1e-8:
            raise RuntimeError(f"{peer} and {scheme} differ by {gap:.1e} at n={n}")
        per_step = {"ours": seconds["ours"] / steps, "theirs": seconds[peer] / steps}
        rows.append(
            dict(scheme=scheme, peer=peer, n=n, samples=samples or 1, gap=gap, **per_step)
        )
    return rows


def jax_compilation() -> float:
    run = partial(contenders.jax_strang, *example2(2**10), DT, 2)
    return interleaved({"": run}, rounds=1)[0][""]


def against_peers() -> Rows:
    loops = {
        "NumPy loop": contenders.numpy_strang,
        "JAX": contenders.jax_strang,
        "pygpe": contenders.pygpe_strang,
    }
    rows = []
    for n, steps in [(2**10, 4000), (2**13, 800), (2**16, 200)]:
        rows += race("strang", loops, n, steps)
        rows += race("lri", {"NumPy transcription": contenders.numpy_lri}, n, steps // 2)
    rows += race("etdrk4", {"rkstiff": contenders.rkstiff_etd4}, 2**12, 1000)
    for n in (64, 256):
        rows += race(
            "strang", {"NumPy loop": contenders.numpy_strang_by_sample}, n, 200, samples=100
        )
    return rows


def _bare_ffts(n: int, count: int) -> None:
    u = np.zeros(n, complex)
    for k in range(count):
        c2c(u, None, k % 2 == 0, 0, u)


def against_ffts(sizes: Mapping[int, int], schemes: list[str], rounds: int = ROUNDS) -> Rows:
    rows = []
    for n, steps in sizes.items():
        problem, u0 = example2(n)
        runs: dict[str, Callable[[], Any]] = {
            s: partial(ours(s), problem, u0, DT, steps) for s in schemes
        }
        seconds, _ = interleaved(runs | {"fft": partial(_bare_ffts, n, 2 * steps)}, rounds)
        fft = seconds["fft"] / (2 * steps)
        for scheme in schemes:
            ffts = dnls.SCHEMES[scheme].ffts_per_step * fft
            rows.append(dict(scheme=scheme, n=n, step=seconds[scheme] / steps, ffts=ffts))
    return rows


def profile(sizes: Mapping[int, int], schemes: list[str]) -> Rows:
    """The shares of a solve spent in its FFTs, and before its first step."""
    bind, spent = fourier.BACKENDS["ducc0"], [0.0]

    def timed_bind(array: Array, axis: int, forward: bool) -> fourier.Transform:
        transform = bind(array, axis, forward)

        def timed() -> None:
            spent[0] -= time.perf_counter()
            transform()
            spent[0] += time.perf_counter()

        return timed

    rows = []
    with patch.dict(fourier.BACKENDS, ducc0=timed_bind):
        for (n, steps), scheme in product(sizes.items(), schemes):
            run = partial(ours(scheme), *example2(n), DT)
            set_up = interleaved({"": partial(run, 0)})[0][""]
            spent[0] = 0.0
            total = interleaved({"": partial(run, steps)}, rounds=1)[0][""]
            rows.append(dict(scheme=scheme, n=n, ffts=spent[0] / total, set_up=set_up / total))
    return rows


def watching() -> Rows:
    """The share of a solve that goes into its checks."""
    rows = []
    for n, scheme in product([2**8, 2**10, 2**13, 2**16], ["strang", "sewi", "lri"]):
        (problem, u0), steps = example2(n), max(256, 2**21 // n)
        stepper = dnls.SCHEMES[scheme](problem, u0[np.newaxis], DT)
        check = monitor.Monitor(problem, stepper, np.zeros((1, len(monitor.COLUMNS))), True)
        checks = steps // monitor.steps_between_checks(problem, DT)

        def look(
            check: monitor.Monitor = check,
            steps: int = steps,
            checks: int = checks,
        ) -> None:
            for _ in range(steps // STEPS_BETWEEN_MODE_CHECKS):
                check.check_modes(check.field.data)
            for _ in range(checks):
                check.check()

        seconds, _ = interleaved(
            {"look": look, "all": partial(ours(scheme), problem, u0, DT, steps)}, 3
        )
        rows.append(dict(n=n, scheme=scheme, share=seconds["look"] / seconds["all"]))
    return rows


def growth_in_samples() -> Rows:
    counts, steps = [4**k for k in range(6)], 500
    runs = {str(k): partial(ours("strang"), *example2(256, k), DT, steps) for k in counts}
    seconds, _ = interleaved(runs, rounds=3)
    return [dict(samples=k, step=seconds[str(k)] / steps) for k in counts]
