"""A tolerance is met, against references that share no code with the library, or is reported."""

import warnings
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import dnls_core as dnls
from dnls_core import studies
from tests import oracles
from tests.accuracy.cases import cases, resolving_steps
from tests.common import allow_inaccuracy, every_scheme

CASES = cases(192, seed=1)
WIDE = dnls.Torus(512, 25)
FOCUSING, SOLITON = dnls.Problem(WIDE, 0, -1), np.sqrt(2) / np.cosh(WIDE.x)


def error(u, exact):
    return np.max(np.linalg.norm(u - exact, axis=-1) / np.linalg.norm(exact, axis=-1))


@cache
def reference(name):
    problem, u0, t_end = CASES[name]
    domain, xi, lam = problem.domain, problem.potential, problem.nonlinearity
    if not lam:
        return expm(-1j * t_end * oracles.hamiltonian(domain, xi)) @ u0
    steps = resolving_steps(problem, t_end)
    return oracles.ORACLES["blanes_moan"](domain, xi, lam, u0, t_end / steps, steps)


@pytest.mark.filterwarnings("ignore:the grid is too coarse")
@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("name", CASES)
def test_the_true_error_is_within_the_tolerance(name, tolerance):
    problem, u0, t_end = CASES[name]
    with warnings.catch_warnings():
        if tolerance > 1e-4:  # a state good to 1 % need not have its energy good to 1 %
            warnings.filterwarnings("ignore", "the energy drifted")
        solution = dnls.solve(problem, u0, t_end=t_end, tolerance=tolerance)
    assert max(error(solution.final, reference(name)), solution.error) <= tolerance


@allow_inaccuracy
@pytest.mark.parametrize("scheme", ["strang", "sbab2", "sewi", "fd"])
@pytest.mark.parametrize("name", ["rough ξ, smooth u₀", "rough ξ, rough u₀", "white noise"])
@pytest.mark.parametrize("tolerance", [3e-2, 1e-2, 3e-3])
def test_it_is_so_for_schemes_whose_error_stands_still(name, scheme, tolerance):
    problem, u0, t_end = CASES[name]
    solution = dnls.solve(problem, u0, t_end=t_end, tolerance=tolerance, scheme=scheme)
    assert solution.scheme == scheme
    assert max(error(solution.final, reference(name)), solution.error) <= tolerance


@every_scheme
def test_the_error_covers_all_saved_times_and_samples(scheme):
    heights, times = np.array([[1.0], [1.5]]), np.geomspace(0.01, 1, 7)
    states = np.sqrt(2) * heights / np.cosh(heights * WIDE.x)
    solution = dnls.solve(
        FOCUSING, states, t_end=1, tolerance=1e-3, scheme=scheme, save_at=times
    )
    true = error(solution.u, states * np.exp(1j * heights**2 * times[:, None, None]))
    assert true <= solution.error <= 1e-3


def test_the_choice_repeats_and_is_reported():
    problem, u0, t_end = CASES["white noise"]
    first, again = (dnls.solve(problem, u0, t_end=t_end, tolerance=1e-5) for _ in range(2))
    by_hand = dnls.solve(problem, u0, t_end=t_end, dt=first.dt, scheme=first.scheme)
    np.testing.assert_array_equal(first.final, again.final)
    np.testing.assert_array_equal(first.final, by_hand.final)
    assert np.isnan(by_hand.error)


def test_a_fast_packet_does_not_jump_over_a_weak_barrier():
    torus = dnls.Torus(512, 30)
    problem = dnls.Problem(torus, 2 * np.exp(-((torus.x - 7) ** 2)))
    u0 = np.exp(-((torus.x + 20) ** 2) + 12j * torus.x)
    exact = expm(-2j * oracles.hamiltonian(torus, problem.potential)) @ u0
    assert (
        error(dnls.solve(problem, u0, t_end=2, tolerance=0.01, scheme="strang").final, exact)
        < 0.01
    )


def test_it_serves_legs_observers_absorption_and_checkpoints(tmp_path):
    problem = dnls.Problem(WIDE, absorption=0.5)
    first = dnls.solve(problem, SOLITON, t_end=0, tolerance=1e-6)
    first = dnls.solve(problem, first, t_end=1, tolerance=1e-6)
    options = dict(t_end=2, tolerance=1e-6, save_at=[1, 1.3], checkpoint=tmp_path)
    for _ in range(2):
        later = dnls.solve(problem, first, observe={"mean": np.mean}, **options)
        np.testing.assert_allclose(
            later.observed["mean"], SOLITON.mean() * np.exp(-later.t / 2), rtol=2e-6
        )
        np.testing.assert_allclose(later.mass + later.absorbed, 4, rtol=2e-6)
        assert len(later.u) == 0


def test_rounding_is_named():
    with pytest.warns(dnls.AccuracyWarning, match="was not met.*rounding"):
        solution = dnls.solve(FOCUSING, SOLITON, t_end=0.2, tolerance=1e-17, scheme="etdrk4")
    assert 1e-17 < solution.error < 1e-11


def test_chaos_is_named():
    chain = dnls.Lattice(32)
    problem = dnls.Problem(chain, dnls.potentials.pointwise(chain, rng=0), 4)
    with pytest.warns(dnls.AccuracyWarning, match="was not met.*chaotic"):
        assert dnls.solve(problem, 1, t_end=2000, tolerance=1e-3, work_limit=0.1).error > 0.1


def test_the_work_limit_is_named_and_the_best_run_returned():
    problem, u0, t_end = CASES["white noise"]
    with pytest.warns(dnls.AccuracyWarning, match="was not met.*work_limit=0.02"):
        solution = dnls.solve(problem, u0, t_end=t_end, tolerance=1e-9, work_limit=0.02)
    assert error(solution.final, reference("white noise")) < solution.error < 0.01


def test_a_stored_study_knows_its_tolerance(tmp_path):
    def study(tolerance):
        def measure(rng, solve):
            run = solve(FOCUSING, rng.random() * SOLITON, t_end=1, tolerance=tolerance)
            return {"error": run.error, "dt": run.dt}

        return studies.ensemble(measure, samples=2, seed=0, workers=1, store=tmp_path / "a.nc")

    assert study(1e-5).equals(study(1e-5)) and study(1e-5).error.max() < 1e-5
    with pytest.raises(studies.StoredResultError, match="tolerance"):
        study(1e-6)
