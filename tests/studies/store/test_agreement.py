import numpy as np
import pytest
import xarray as xr

from dnls_core.studies.store.agreement import difference


def result(*values, **more):
    return xr.Dataset(
        {"error": ("sample", list(values))} | more, {"sample": range(len(values))}
    )


def test_the_difference_is_relative_and_over_the_shared_samples():
    assert difference(result(2.0, 4.0, 9.0), result(2.0, 3.0))[0] == pytest.approx(0.25, 1e-3)
    assert difference(result(np.inf, 1.0), result(np.inf, 1.0))[0] == 0


def test_what_the_solver_notes_is_no_result():
    assert difference(result(1.0, mass_drift=1e-4), result(1.0, mass_drift=2e-4))[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (result(1.0), result(1.0, peak=2), "'peak' was added"),
        (result(1.0, peak=2), result(1.0), "'peak' was removed"),
        (result(1.0), result(np.inf), "'error' is finite in other places"),
        (
            result(1.0, a=("x", [1.0])),
            result(1.0, a=("x", [1.0, 1.0])),
            "'a' has another shape",
        ),
    ],
)
def test_a_difference_that_is_no_number_is_named(old, new, words):
    assert difference(old, new) == (np.inf, f"result {words}")
