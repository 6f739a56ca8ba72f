"""Studies on local workers, and on a real Dask cluster on this machine."""

import importlib
import os
import signal
import sys
import threading
import warnings

import nbformat
import pytest
import xarray as xr

import dnls_core as dnls
from dnls_core import studies
from dnls_core.publish.command.execution import execute
from dnls_core.studies import workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


def test_functions_from_a_notebook_run_on_the_workers(cluster, tmp_path):
    cells = [
        nbformat.v4.new_code_cell("scheduler = None", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(
            "import os\ndef measure(rng, solve): return {'pid': os.getpid(), 'a': rng.random()}"
        ),
        nbformat.v4.new_code_cell(
            "from dnls_core import studies\n"
            "print(*studies.ensemble(measure, samples=6, seed=0, scheduler=scheduler).pid.values)"
        ),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "remote.ipynb")
    notebook, _ = execute(tmp_path / "remote.ipynb", {"scheduler": cluster.scheduler_address})
    pids = [int(pid) for pid in notebook.cells[-1].outputs[-1].text.split()]
    assert len(pids) == 6
    assert set(pids) <= {nanny.pid for nanny in cluster.workers.values()}


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_worker_killed_mid_run_loses_nothing(cluster, tmp_path):
    marker, fatal_draw = tmp_path / "killed", studies.sample_rng(0, 4).random()

    def measure(rng, solve):
        draw = rng.random()
        if draw == fatal_draw and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        problem = dnls.Problem(dnls.Torus(16), draw, 1)
        return {"u": solve(problem, 1, t_end=1, dt=1e-3, scheme="lri").final}

    remote = studies.ensemble(measure, samples=10, seed=0, scheduler=cluster.scheduler_address)
    assert marker.exists()
    xr.testing.assert_equal(remote, studies.ensemble(measure, samples=10, seed=0, workers=1))


def test_a_failed_sample_is_named_and_the_others_finish(cluster):
    fatal_draw = studies.sample_rng(0, 1).random()
    with pytest.raises(ZeroDivisionError, match="sample 1 failed") as caught:
        studies.ensemble(
            lambda rng, solve: {"a": 1 / (rng.random() - fatal_draw)},
            samples=4, seed=0, scheduler=cluster.scheduler_address,
        )  # fmt: skip
    assert caught.value.finished["sample"].values.tolist() == [0, 2, 3]


def test_a_cluster_without_workers_is_reported_and_waited_for(monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_WITHOUT_WORKERS", 0.05)
    said = []
    with (
        distributed.LocalCluster(
            n_workers=0,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as empty,
        warnings.catch_warnings(),
    ):

        def start_a_worker(message, *details):
            said.append(str(message))
            empty.scale(1)

        warnings.filterwarnings("always", "the Dask cluster")
        warnings.showwarning = start_a_worker
        data = studies.ensemble(
            lambda rng, solve: {"a": rng.random()},
            samples=2, seed=0, scheduler=empty.scheduler_address,
        )  # fmt: skip
    assert sum("has no workers" in message for message in said) == 1
    assert data.a[1] == studies.sample_rng(0, 1).random()


MODEL = """
import functools, threading
LAM, LOCK = 1.0, threading.Lock()

@functools.cache
def twice(): return 2 * LAM

class Reader:
    def get(self): return LAM

def measure(rng, solve):
    import os, late
    import model as itself
    return {"y": [LAM, twice() / 2, Reader().get(), late.LAM, itself.LAM], "pid": os.getpid()}
"""


@pytest.mark.filterwarnings("ignore:the samples never draw")
@pytest.mark.parametrize("remote", [False, True])
def test_workers_run_what_the_caller_sees(request, tmp_path, monkeypatch, remote):
    where = {"workers": 2}
    if remote:  # whose workers cannot import these modules
        where = {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "late.py").write_text("LAM = 1.0")
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("model", "late"):
        monkeypatch.setitem(sys.modules, name, None)  # so that it is forgotten afterwards
        del sys.modules[name]
    model, late = map(importlib.import_module, ["model", "late"])

    def values():
        data = studies.ensemble(model.measure, samples=2, seed=0, **where)
        assert os.getpid() not in data.pid
        return set(data.y.values.ravel())

    for lam in (1.0, -8.0):
        model.LAM = late.LAM = lam
        assert values() == {lam}
    (tmp_path / "model.py").write_text(
        MODEL.replace("1.0", "-8.0").replace("2 * LAM", "2 * 30")
    )
    importlib.reload(model)
    assert values() == {-8, 30}


def test_what_cannot_travel_runs_here():
    lock = threading.Lock()

    def measure(rng, solve):
        with lock:
            return {"a": rng.random()}

    with pytest.warns(UserWarning, match="cannot be sent to workers.*lock"):
        data = studies.ensemble(measure, samples=2, seed=0, workers=2)
    assert data.a[1] == studies.sample_rng(0, 1).random()
