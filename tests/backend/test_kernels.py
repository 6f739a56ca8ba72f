"""Numba's cache after an upgrade and without a place to write, and no Numba at all."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dnls_core as dnls

ROOT = Path(__file__).parents[2]
KICK = """
import numpy as np
from dnls_core.schemes.splitting import kick
u = np.ones((1, 8), complex)
kick(u, np.ones((1, 8)), 0.0, 0.01)
print(u[0, 0].imag, len(kick.stats.cache_hits))
"""


@pytest.fixture
def installed(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__", "publish", "studies")
    shutil.copytree(Path(dnls.__file__).parent, tmp_path / "dnls_core", ignore=ignore)
    return tmp_path


def kick(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")}
    environment |= {"PYTHONPATH": str(folder), **variables}
    printed = subprocess.check_output([sys.executable, "-c", KICK], cwd=folder, env=environment)
    return [float(word) for word in printed.split()]


def test_the_cache_sees_a_change_in_the_code_that_kernels_share(installed):
    sine = pytest.approx(-0.00999983)
    assert [kick(installed), kick(installed)] == [[sine, 0], [sine, 1]]
    special = installed / "dnls_core/schemes/special.py"
    special.write_text(special.read_text().replace("terms) * phase)", "terms) * -1.0 * phase)"))
    assert kick(installed) == [pytest.approx(0.00999983), 0]
    simd = installed / "dnls_core/backend/simd.py"
    simd.write_text(simd.read_text().replace('FLAGS = ("contract",)', "FLAGS = ()"))
    assert kick(installed)[1] == 0


def test_no_place_for_a_cache_is_needed(installed):
    # Files stand where the folders would be, which stops the root user too.
    for package in ("dnls_core", "dnls_core/schemes"):
        (installed / package / "__pycache__").touch()
    (installed / "home").touch()
    home = str(installed / "home")
    assert kick(installed, HOME=home, XDG_CACHE_HOME=home) == [pytest.approx(-0.00999983), 0]


def test_every_scheme_runs_uncompiled():
    oracles = "transcription and not (four_step or ducc0 or 250)"
    chosen = f"({oracles}) or absorbing_flow or any_phase or overflow"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen]
    run = subprocess.run(
        [*command, "tests/schemes", "tests/test_solver.py"],
        cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True,
    )  # fmt: skip
    assert run.returncode == 0, run.stdout[-3000:]
