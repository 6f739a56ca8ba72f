"""`check_grid` shows the error that a small `error` hides."""

import pickle

import numpy as np
import pytest

import dnls_core as dnls
from dnls_core import studies

TORUS = dnls.Torus(128, 10)
STEPS = dict(t_end=1, dt=0.01, scheme="blanes_moan")


def g(x):
    return np.exp(-((x + 25) ** 2) / 32 + 2j * x)


def bell(x):
    return np.exp(-(x**2))


HIDDEN = {
    "barrier": (dnls.Problem(dnls.Torus(1024, 80), lambda x: 8 * (abs(x) < 0.5)), g, 13),
    "peak": (dnls.Problem(dnls.Torus(256, 80), lambda x: 40 * bell((x - 0.3) / 0.1)), g, 13),
    "aliased": (dnls.Problem(dnls.Torus(256, 40)), lambda x: np.exp(-(x**2) / 8 + 15j * x), 1),
    "soliton": (
        dnls.Problem(dnls.Torus(64, 20), 0, -2),
        1 / np.cosh(dnls.Torus(64, 20).x),
        100,
    ),
}


@pytest.mark.parametrize("how", [dict(tolerance=1e-3), dict(dt=0.02, scheme="etdrk4")])
@pytest.mark.parametrize("name", HIDDEN)
def test_a_grid_that_is_too_coarse_is_reported(name, how):
    problem, u0, t_end = HIDDEN[name]
    with pytest.warns(dnls.AccuracyWarning, match="doubling it changes the solution"):
        run = dnls.solve(problem, u0, t_end=t_end, check_grid=True, **how)
    assert run.grid_error > 0.1
    if name == "soliton":
        error = np.linalg.norm(run.final - u0 * np.exp(100j)) / np.linalg.norm(u0)
        assert run.grid_error == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize("observe", [None, {"mean": np.mean}])
@pytest.mark.parametrize("given", [lambda f: f, lambda f: f(TORUS.x)])
def test_a_fine_grid_passes_and_the_check_changes_nothing(given, observe):
    problem = dnls.Problem(
        TORUS, given(lambda x: [bell(x), -bell(x)]), 1, absorption=given(bell)
    )
    options = STEPS | dict(save_at=[0.123, 0.5], observe=observe)
    checked, plain = (
        dnls.solve(problem, given(bell), check_grid=c, **options) for c in (True, False)
    )
    np.testing.assert_array_equal(checked.final, plain.final)
    assert checked.grid_error < 1e-6 and np.isnan(plain.grid_error)
    assert "grid was not checked" in repr(plain) and "not checked" not in repr(checked)
    later = dnls.solve(problem, checked, check_grid=True, **STEPS | {"t_end": 1.1})
    assert later.grid_error < 1e-6 and "last leg alone (from t=1)" in repr(later)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, x: rng.uniform(-1, 1, len(x)),
        lambda rng, x: np.random.default_rng(0).uniform(-1, 1, len(x)),
        lambda rng, x: rng.uniform(-1, 1, TORUS.n),
    ],
)
def test_a_random_function_is_interpolated_and_called_again_only_on_request(draw):
    rng, calls = np.random.default_rng(0), []
    problem = dnls.Problem(TORUS, lambda x: calls.append(x) or draw(rng, x))
    dnls.solve(problem, bell, **STEPS)
    copy = pickle.loads(pickle.dumps(problem))
    assert len(calls) == 1
    ours, of_array = (dnls.solve(p, bell, check_grid=True, **STEPS) for p in (problem, copy))
    assert ours.grid_error == of_array.grid_error < 0.01


@pytest.mark.parametrize(
    ("domain", "message"),
    [(dnls.Lattice(8), "needs a Torus"), (dnls.Torus(4000), "doubles the grid")],
)
def test_a_check_that_cannot_be_made_is_refused_first(domain, message):
    with pytest.raises(ValueError, match=message):
        dnls.solve(
            dnls.Problem(domain), 1, t_end=1, dt=1, scheme="eigen_strang", check_grid=True
        )


def test_a_blow_up_on_the_doubled_grid_does_not_cost_the_solution():
    problem = dnls.Problem(TORUS, lambda x: 1e5 * bell((x - TORUS.spacing / 2) / 0.01))
    with pytest.warns(dnls.AccuracyWarning, match="on the doubled grid.*blew up"):
        run = dnls.solve(problem, bell, t_end=1, dt=0.01, scheme="etdrk4", check_grid=True)
    assert np.isnan(run.grid_error) and run.mass_drift < 1e-9


def test_workers_get_the_functions_too(tmp_path):
    problem, u0, t_end = HIDDEN["peak"]

    def measure(rng, solve):
        run = solve(problem, u0, t_end=t_end + rng.random(), tolerance=1e-2, check_grid=True)
        return {"grid": run.grid_error}

    with pytest.warns(dnls.AccuracyWarning, match="2 of 2 samples changed by more than 1 %"):
        data = studies.ensemble(measure, samples=2, seed=0, workers=2, store=tmp_path / "a.nc")
    assert data.grid.min() > 1
