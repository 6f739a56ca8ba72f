import numpy as np
import pytest

from dnls_core.publish.report import number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.00123, "1.2×10⁻³"),
        (0.0996, "0.10"),
        (-2, "-2.0"),
        (294, "290"),
        (-1e-15, "< 10⁻¹¹"),
        (np.inf, "blew up"),
    ],
)
def test_numbers_are_rounded_for_print(value, text):
    assert number(value) == text
