"""Means and fits, on synthetic data whose truth is known."""

import numpy as np
import pytest
import xarray as xr

from dnls_core import studies


def test_summarize():
    summary = studies.summarize(xr.DataArray([1.0, 2.0, 6.0], dims="sample"))
    assert (summary["mean"], summary["sem"]) == pytest.approx((3, np.sqrt(7 / 3)))


GRIDS = 2 ** np.arange(4, 9)


def curves(values, dim="n"):
    return xr.DataArray(np.atleast_2d(values), {dim: GRIDS}, ("sample", dim))


@pytest.mark.parametrize("samples", [4, 30])
@pytest.mark.parametrize("bend", [0, 0.3])
@pytest.mark.parametrize("noise", ["in the slope", "at each point"])
def test_the_interval_covers_the_truth_95_times_in_100(samples, bend, noise):
    # The bend and the expected noise are even about the middle, so the true order is 1.5.
    rng, t = np.random.default_rng(0), np.log(GRIDS / 64)
    covered = []
    for _ in range(600):
        if noise == "in the slope":
            scatter = rng.normal(0, 0.1, (samples, 1)) * t
        else:
            scatter = rng.normal(0, 0.2, (samples, 5))
        fit = studies.fit_order(curves(np.exp(-1.5 * t + bend * t**2 + scatter)))
        covered.append(abs(fit.value - 1.5) < fit.margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.027)  # three standard errors


def test_the_interval_is_students_for_samples_that_differ_a_little_in_slope():
    slopes = np.array([1.0, 1.0001, 1.0005])
    fit = studies.fit_slope(curves(GRIDS ** slopes[:, None]))
    assert fit.margin == pytest.approx(4.3027 * slopes.std(ddof=1) / np.sqrt(3), rel=1e-2)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_single_curve_has_local_orders_and_no_interval(copies):
    fit = studies.fit_order(curves([1 / 2.0 ** np.array([0, 1, 3, 5, 8])] * copies))
    assert not fit.sampled
    assert (fit.value, *fit.local, fit.margin) == pytest.approx((2, 1, 3, 1))
    assert str(fit) == "2.00 (locally 1.00 to 3.00)"


def test_local_exponents_do_not_depend_on_the_order_of_the_points():
    errors = curves(2.0 ** np.array([0, 1, 3, 5, 8]), "dt")
    assert studies.fit_order(errors[:, [3, 0, 4, 1, 2]]).local == pytest.approx((1, 3))


def test_a_fit_can_be_made_by_hand():
    assert str(studies.Fit(2, 0.1, (1, 8))) == "2.00 ± 0.10"
    assert str(studies.Fit(2, 0.1, (1, 8), (16,))) == "2.00 ± 0.10 (1 left out for blow-up)"
