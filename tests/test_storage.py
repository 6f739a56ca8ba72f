"""Stored studies: reuse, staleness, damage, and a real kill."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import dnls_core as dnls
from dnls_core import studies
from dnls_core.schemes.low_regularity import FilteredLri, Lri


def run(store, samples=3, seed=1, mode="resume", calls=None, parameters=None, **changes):
    given = (
        dict(theta=2, bump=0, lam=1, length=2, scale=1, t_end=0.1, dt=0.01, scheme="lri")
        | changes
    )

    def measure(rng, solve):
        torus = dnls.Torus(32, given["length"])
        xi = dnls.potentials.sobolev(torus, given["theta"], rng=rng)
        u0 = np.exp(-(torus.x**2))
        u0[5] += given["bump"]
        problem = dnls.Problem(torus, xi, given["lam"])
        u = solve(
            problem, u0, t_end=given["t_end"], dt=given["dt"], scheme=given["scheme"]
        ).final
        if calls is not None:
            calls.append(1)
        return {
            "u": xr.DataArray(given["scale"] * u, {"x": torus.x}),
            "parts": xr.DataArray([u[0].real, u[0].imag], {"part": ["réel", "imaginary"]}),
            "positive": xi[0] > 0,
        }

    return studies.ensemble(
        measure,
        samples=samples,
        seed=seed,
        store=store,
        mode=mode,
        workers=1,
        parameters=parameters,
    )


@pytest.fixture
def store(tmp_path):
    run(tmp_path / "new" / "study.nc")
    return tmp_path / "new" / "study.nc"


def test_extending_computes_only_the_new_samples(store):
    calls = []
    xr.testing.assert_equal(run(store, samples=5, calls=calls), run(None, samples=5))
    assert len(calls) == 1 + 2  # the rehearsal, and two samples
    assert run(store, samples=2, mode="read").sizes["sample"] == 2
    assert studies.load(store).sizes["sample"] == 5
    assert os.listdir(store.parent) == ["study.nc"]


def test_the_file_describes_itself(tmp_path):
    run(tmp_path / "a.nc", seed=2**70, parameters={"θ": np.arange(2)})
    attrs = studies.load(tmp_path / "a.nc").attrs
    assert (attrs["format_version"], attrs["seed"]) == (1, 2**70)
    assert attrs["parameters"] == '{"\\u03b8": [0, 1]}'
    assert f"numpy {np.__version__}" in attrs["versions"]
    assert attrs["cpu_seconds"] > 0
    assert xr.load_dataset(tmp_path / "a.nc").sizes["sample"] == 3


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"parameters": {"note": 1}}, "note"),
        ({"theta": 2.0001}, "potential"),
        ({"bump": 1e-6}, "initial state"),
        ({"lam": -1}, "nonlinearity"),
        ({"length": 2.1}, "dispersion"),
        ({"t_end": 0.2}, "t_end"),
        ({"dt": 0.005}, "number of steps"),
        ({"scheme": "sewi"}, "scheme"),
        ({"scale": 1.001}, "result u"),
    ],
)
def test_another_question_is_refused_and_the_file_kept(store, changes, named):
    before = store.read_bytes()
    with pytest.raises(studies.StoredResultError, match=f"study.nc is stale .*{named}"):
        run(store, **changes)
    assert store.read_bytes() == before
    xr.testing.assert_equal(run(store, mode="replace", **changes), run(None, **changes))


def test_a_changed_scheme_is_detected(store, monkeypatch):
    monkeypatch.setattr(Lri, "second_order_term", FilteredLri.second_order_term)
    with pytest.raises(studies.StoredResultError, match="behaviour of scheme lri"):
        run(store)


def test_rounding_is_no_change(store, monkeypatch):
    monkeypatch.setenv("DNLS_FFT", "scipy")
    xr.testing.assert_equal(
        run(store, mode="read", bump=1e-15, theta=2 + 1e-15), studies.load(store)
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b"notes",
        lambda b: b[:-900] + b"\x55" * 8 + b[-892:],
    ],
)
def test_a_damaged_file_is_named_and_kept(store, damage):
    damaged = damage(store.read_bytes())
    store.write_bytes(damaged)
    with pytest.raises(studies.StoredResultError, match="study.nc is damaged"):
        run(store)
    assert store.read_bytes() == damaged


def test_reading_never_computes(store):
    with pytest.raises(studies.StoredResultError, match="lacks 2 of the 5"):
        run(store, samples=5, mode="read")
    with pytest.raises(studies.StoredResultError, match="other.nc does not exist"):
        run(store.with_name("other.nc"), mode="read")


def test_format_1_stays_readable_and_reusable():
    stored = run(Path(__file__).parent / "data" / "format-1.nc", mode="read")
    xr.testing.assert_allclose(stored, run(None), atol=1e-12)


SLOW_STUDY = """
import sys
import dnls_core as dnls
from dnls_core import studies

def measure(rng, solve):
    torus = dnls.Torus(64)
    problem = dnls.Problem(torus, dnls.potentials.pointwise(torus, rng=rng), 1)
    return {"u": solve(problem, 1, t_end=2, dt=1e-4, scheme="strang").final}

studies.ensemble(measure, samples=int(sys.argv[2]), seed=0, store=sys.argv[1], workers=2)
"""


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_killed_run_resumes(tmp_path):
    def command(name, samples):
        return [sys.executable, "-c", SLOW_STUDY, str(tmp_path / name), str(samples)]

    path, deadline = tmp_path / "killed.nc", time.monotonic() + 120
    with subprocess.Popen(command(path.name, 500), start_new_session=True) as process:
        try:
            while not (path.exists() and studies.load(path).sizes["sample"] >= 3):
                assert time.monotonic() < deadline and process.poll() is None
                time.sleep(0.02)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    survivors = studies.load(path)
    total = int(survivors["sample"].max()) + 3
    for name in (path.name, "whole.nc"):
        subprocess.run(command(name, total), check=True)
    xr.testing.assert_equal(studies.load(path), studies.load(tmp_path / "whole.nc"))
    xr.testing.assert_equal(studies.load(path).sel(sample=survivors["sample"]), survivors)
