"""Time `tolerance` on the tests' problems. It imports nothing that a release lacks."""

import json
import time
import warnings
from typing import Any

import numpy as np

import dnls_core as dnls
from tests.accuracy.cases import cases

N = 512


def ask(name: str, tolerance: float) -> tuple[float, Any]:
    """The best of two, unless one is slow. A new Problem inherits no diagonalisation."""
    (problem, u0, t_end), seconds = cases(N)[name], np.inf
    for _ in range(2):
        fresh = dnls.Problem(problem.domain, problem.potential, problem.nonlinearity)
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            solution = dnls.solve(fresh, u0, t_end=t_end, tolerance=tolerance, progress=False)
        if (seconds := min(seconds, time.perf_counter() - started)) > 0.2:
            break
    return seconds, solution


if __name__ == "__main__":
    for scheme in ("strang", "etdrk4", "eigen_strang"):  # compiles
        for domain in (dnls.Torus(16), dnls.Lattice(16)):
            dnls.solve(dnls.Problem(domain), 1, t_end=1, dt=0.01, scheme=scheme)
    print(json.dumps([ask(*request)[0] for request in json.loads(input())]))
