"""What was written against a release gives the same numbers in every later one."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from dnls_core.publish.sources import notebooks, topic
from tests.common import DATA
from tests.data.pickled_solution import run


@pytest.mark.parametrize("program", ["program_0_1", "program_0_2"])
def test_a_released_program_gives_its_numbers(tmp_path, program):
    command = [sys.executable, "-W", "error::UserWarning", DATA / f"{program}.py"]
    subprocess.run(
        [*command, tmp_path / "now.json"], check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )
    now, then = (
        json.loads(p.read_text()) for p in (tmp_path / "now.json", DATA / f"{program}.json")
    )
    assert now == {
        name: pytest.approx(values, rel=1e-8, abs=1e-12) for name, values in then.items()
    }


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("16", "your_own_problem"),
        ("16_your_own_problem.ipynb", "your_own_problem"),
        ("15", "localization_measured"),
    ],
)
def test_a_chapter_is_still_chosen_by_its_name_in_release_0_1(name, meant):
    assert meant in map(topic, notebooks([name]))


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_a_pickled_solution_opens_and_goes_on(release):
    old, new = pickle.loads((DATA / f"solution-{release}.pickle").read_bytes()), run(0.5)
    np.testing.assert_allclose([old.u[0], old.final], [new.final] * 2, atol=1e-12)
    np.testing.assert_allclose(old.to_xarray().energy, new.energy)
    assert "50 steps" in repr(old) and "nonlinearity: 1" in repr(old.problem)
    if release != "0.1":  # a fresh start of this two-step scheme would be off by 1e-4
        np.testing.assert_allclose(run(1, old).final, run(1).final, atol=1e-12)
