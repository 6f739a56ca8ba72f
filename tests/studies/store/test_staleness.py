"""Which edits of a user's program make its stored study stale, and which do not."""

import sys
from types import ModuleType

import pytest

from dnls_core import Problem, Torus, studies
from dnls_core.digests import code
from dnls_core.studies.store import stored_study

HEAD = """
import dataclasses, functools, math, os, sys, types, typing
import numba, numpy as np, scipy.interpolate, scipy.stats, xarray as xr
import dnls_core as dnls
from dnls_core import SCHEMES
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a program in which `X` stands for some text. `--- ` ends its module `helpers`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("A", "")
    monkeypatch.setattr(sys, "argv", [])

    def run(program, x, samples=2, **options):
        helper, _, program = program.replace("X", x).rpartition("--- ")
        helpers, main = ModuleType("helpers"), ModuleType("program")
        for module, text in [(helpers, helper), (main, program)]:
            monkeypatch.setitem(sys.modules, module.__name__, module)
            exec(HEAD + text, vars(module))
        if not hasattr(main, "measure"):
            exec("def measure(rng, solve): return {'y': rng.random() < f()}", vars(main))
        options = {"store": "a.nc", "seed": 0, "workers": 1} | options
        return studies.ensemble(main.measure, samples=samples, **options)

    return run


@pytest.fixture
def dear(monkeypatch):
    """No study is cheap enough to be recomputed whole, so the digest decides."""
    monkeypatch.setattr(stored_study, "CHEAP_SECONDS", 0)


# The first draw is 0.94, so the rehearsal cannot tell 0.2 from 0.5.
PLACES = {
    "global": "LEVEL = X\ndef f(): return LEVEL",
    "literal": "def f(): return X",
    "tiny": "def f(): return Xe-30",
    "nested": "def f(): return max(v for v in (0.1, X))",
    "closure": "f = (lambda level: lambda: level)(X)",
    "default": "def f(level=X): return level",
    "keyword default": "def f(*, level=X): return level",
    "swapped": "A, B = X, 0.7 - X\ndef f(): return min(A, B + 1)",
    "namespace": "c = types.SimpleNamespace(level=X)\ndef f(): return c.level",
    "whole namespace": "def f(c=types.SimpleNamespace(level=X)): return c.level",
    "getattr": "c = types.SimpleNamespace(ab=X)\ndef f(): return getattr(c, 'AB'.lower())",
    "dict": "c = {'a': {'level': X}}\ndef f(): return c['a']['level']",
    "whole dict": "c = {'level': X}\ndef f(): return sum(c.values())",
    "set": "c = {0.1, X}\ndef f(): return max(c)",
    "array": "a = np.array([np.inf, X])\ndef f(): return a.min()",
    "index": "a, i = np.arange(9) / 9, int(10 * X)\ndef f(): return a[i]",
    "DataArray": "a = xr.DataArray([X])\ndef f(): return float(a.max())",
    "text": "kind = 'X'\ndef f(): return 0.1 if kind == '0.2' else 0.3 * (kind == '0.5')",
    "partial": "f = functools.partial(lambda level: level, level=X)",
    "cached": "@functools.cache\ndef f(): return X",
    "numba": "@numba.njit\ndef g(): return X\ndef f(): return 0.1 if g else g()",
    "vectorized": "g = np.vectorize(lambda a: X)\ndef f(): return g(1)",
    "class": "class C:\n level = X\ndef f(): return C().level",
    "method": "class C:\n def get(self): return self.level\nc = C()\nc.level = X\nf = c.get",
    "property": "class C:\n level = property(lambda self: X)\nc = C()\nf = lambda: c.level",
    "callable": "class C:\n def __call__(self): return X\nf = C()",
    "dataclass": "@dataclasses.dataclass(slots=True)\nclass C:\n level: float\n"
    "def f(c=C(X)): return c.level",
    "named tuple": "class C(typing.NamedTuple):\n level: float\nc = C(X)\nf = lambda: c.level",
    "distribution": "law = scipy.stats.uniform(0, X)\ndef f(): return law.mean()",
    "spline": "s = scipy.interpolate.CubicSpline([0, 1], [0, X])\ndef f(): return s(1)",
    "fraction": "import fractions\na = fractions.Fraction('X')\ndef f(): return float(a)",
    "bound method": "get = {'a': X}.get\ndef f(): return get('a')",
    "keywords": "c = dict(samples=X)\ndef g(samples): return samples\nf = lambda: g(**c)",
    "also logged": "log, a = [], np.array([X])\ndef f():\n log.append(a)\n return a[0]",
    "torus": "torus = dnls.Torus(4, X)\ndef f(): return torus.spacing",
    "helper": "LEVEL = X\ndef f(): return LEVEL\n--- from helpers import f",
    "module": "LEVEL = X\n--- import helpers\ndef f(): return helpers.LEVEL",
    "late import": "LEVEL = X\n--- def f():\n from helpers import LEVEL\n return LEVEL",
    "beside a counter": "c = {'calls': 0, 'level': X}\n"
    "def f(c=c):\n c['calls'] += 1\n return c['level']",
    "beside a new key": "c = {'level': X}\n"
    "def f():\n c['n'] = c.get('n', 0) + 1\n return c['level']",
    "beside a new attribute": "c = types.SimpleNamespace(level=X)\n"
    "def f():\n c.last = 1\n return c.level",
    "mass drift": "def measure(rng, solve):\n"
    " run = solve(dnls.Problem(dnls.Torus(4), rng.random()), 1, t_end=1, dt=1, scheme='lie')\n"
    " return {'y': X * run.mass_drift}",
}


@pytest.mark.parametrize(
    ("program", "before", "after"),
    [
        *(pytest.param(program, "0.2", "0.5", id=name) for name, program in PLACES.items()),
        ("def f(): return 0.5 X 0.25 * math.e / 9", "+", "-"),
        ("def f(): return np.X([0.1, 0.2])", "min", "max"),
        ("A, B = X\ndef f(): return 0.1 if A < B else 0.2", "'a', 'b'", "'b', 'a'"),
    ],
)
def test_a_changed_constant_is_noticed(run, dear, program, before, after):
    run(program, before, samples=1)
    run(program, before, samples=1, mode="read")
    with pytest.raises(studies.StoredResultError, match="stale") as caught:
        run(program, after)
    assert "result y" not in str(caught.value)


@pytest.mark.parametrize(
    ("program", "before", "after"),
    [
        ("def f():X\n return 0.2", "\n 'Old.'", "  # why\n 'What it does.'\n"),
        ("t = X\nc = types.SimpleNamespace(t=0.2)\ndef f(): return c.t", "1", "2"),
        (
            "law = scipy.stats.uniform()\nnp.random.seed(X)\ndef f(): return law.mean()",
            "1",
            "2",
        ),
        (
            "import logging, tqdm\n"
            "log, bar = logging.root, tqdm.tqdm(disable=False, delay=99)\n"
            "def f():\n bar.update()\n log.info('X'[:0])\n return 0.2",
            "",
            "",
        ),
        ("def f(): return X", "max(0.2,1e-1)", "(max(\n  .20,\n  0.1,\n))"),
        ("unused = X\ndef f(): return 0.2", "1", "2"),
        ("c = types.SimpleNamespace(a=0.2, n=X)\ndef f(): return c.a", "1", "7"),
        ("def f(c=types.SimpleNamespace(a=0.2, n=X)): return c.a", "1", "7"),
        ("def f(c=dict(a=0.2, n_samples=X)): return c['a']", "1", "7"),
        ("def f(c=dict(a=0.2, runs=X)): return c['a']", "2", "3"),
        ("calls = X\ndef f():\n calls.append(len(calls))\n return 0.2", "[]", "[0, 1]"),
        ("calls = X\ndef f():\n global calls\n calls += 1\n return 0.2", "0", "9"),
        ("def f(calls=X):\n calls.append(1)\n return 0.2", "[]", "[1, 1]"),
        ("memo = X\ndef f():\n if not memo: memo[1] = 0.2\n return memo[1]", "{}", "{1: 0.2}"),
        ("a = np.sin(np.arange(9) * np.pi / 4) + X\nf = lambda: a[1] / 2", "0", "1e-16"),
        ("a = np.float32([0.2]) * np.float32(X)\nf = lambda: a.max()", "1", "1.0000002"),
        ("def f(c=dict(a=0.2, out='X')): return c['a']", "/here/a.nc", "/elsewhere/a.nc"),
        ("os.environ['A'] = 'X'\ndef f(): return 0.2 + len(os.environ.get('B', ''))", "1", "2"),
        ("sys.argv = ['X']\ndef f(): return 0.2 if len(sys.argv) else 0", "1", "2"),
        ("def f(X): return 0.2\nf = functools.partial(f, 1)", "a", "a: float"),
    ],
)
def test_what_the_samples_do_not_use_is_no_change_even_if_they_are_dear(
    run, dear, program, before, after
):
    run(program, before)
    assert run(program, after, samples=3).sizes["sample"] == 3


def test_an_upgrade_of_the_library_is_no_change(run, dear, monkeypatch):
    program = "def f(): return 0.2 if SCHEMES and dnls.solver.MASS_TOLERANCE else dnls.solve()"
    run(program, "")
    monkeypatch.setattr("dnls_core.solver.MASS_TOLERANCE", 9.0)
    monkeypatch.setattr("dnls_core.solve.__defaults__", (1, 2, 3))
    assert run(program, "", mode="read").sizes["sample"] == 2


def test_another_python_is_no_change_but_another_value_there_is(run, dear, monkeypatch):
    program = "A = X\ndef f(): return A"
    run(program, "0.2")
    monkeypatch.setattr(code, "PYTHON", "Python 3.99.0")
    run(program + " if A else [A for _ in 'compiled otherwise']", "0.2", mode="read")
    with pytest.raises(studies.StoredResultError, match="changed: A"):
        run(program, "0.5")


def test_a_counter_that_the_rehearsal_leaves_alone_is_no_change(dear, tmp_path):
    rare = []

    def measure(rng, solve):
        if (draw := rng.random()) < 0.9:
            rare.append(draw)
        return {"y": draw}

    for samples in (3, 3, 5, 5):
        studies.ensemble(measure, samples=samples, seed=0, workers=1, store=tmp_path / "a.nc")
    assert len(rare) == 4


# A solve whose true state, unlike the made-up one, has the modulus 1 to rounding.
SOLVING = """
def measure(rng, solve):
    a, b = rng.random(2)
    u = solve(dnls.Problem(dnls.Torus(4), a), 1, t_end=1, dt=1, scheme='lie'{}).final
    y, flat = 0.0, abs(abs(u[0]) - 1) < 1e-9
    if flat:
        {}
    return dict(y=y)
"""
REAL_EDITS = [
    ("y = 1.0 * (a > 0.5 X b > 0.5)", "and", "or"),
    ("y = 1.0 * (X a > 0.5)", "", "not"),
    ("y = X", "a", "b"),
    ("for y in (a, b):\n            X", "break", "pass"),
    ("y = X if a < 0.4 else 1.0", "a / b", "b / a"),
    ("y = 1.0 * (1e-16 * a > X)", "1e-15", "0"),
]
HARMLESS_EDITS = [
    (SOLVING.format("", "y = a; X"), "pass", "print(a)"),
    (SOLVING.format("", "y = a; X"), "pass", "assert a < 1"),
    (SOLVING.format("X", "y = a"), "", ", progress=False"),
    (SOLVING.format("X", "y = a"), "", ", checkpoint='runs'"),
    (SOLVING.format("X", "y = a"), ", save_at=1, progress=0", ", progress=0, save_at=1"),
    (SOLVING.format("", "y = X(a)"), "abs", "np.abs"),
    (SOLVING.format("", "X"), "y = a * 0.3", "c = 0.3; y = a * c"),
    ("X = 0.2\ndef X_(): return X\nf = lambda: X_()", "level", "threshold"),
    ("X", "def f(): return 0.2", "A = 0.2\ndef g(): return A\n--- from helpers import g as f"),
]


@pytest.mark.parametrize("seconds", [0, 1e3])
@pytest.mark.parametrize(("line", "before", "after"), REAL_EDITS)
def test_a_real_edit_is_never_accepted(run, monkeypatch, seconds, line, before, after):
    monkeypatch.setattr(stored_study, "CHEAP_SECONDS", seconds)
    program = SOLVING.format("", line)
    old = run(program, before, samples=8)
    with pytest.raises(studies.StoredResultError, match="changed: the code of measure"):
        run(program, after, samples=8)
    new = run(program, after, samples=8, mode="replace")
    assert new.y.equals(run(program, after, samples=8, store=None).y) and any(new.y != old.y)


@pytest.mark.parametrize("seconds", [0, 1e3])
@pytest.mark.parametrize(("program", "before", "after"), HARMLESS_EDITS)
def test_a_harmless_edit_costs_at_most_one_keep(
    run, monkeypatch, seconds, program, before, after
):
    monkeypatch.setattr(stored_study, "CHEAP_SECONDS", seconds)
    old = run(program, before)
    if not seconds:
        with pytest.raises(studies.StoredResultError, match="mode='keep'.*mode='replace'"):
            run(program, after)
    kept = run(program, after, mode="resume" if seconds else "keep")
    assert kept.cpu_seconds == old.cpu_seconds
    assert run(program, after, mode="read").equals(old)


@pytest.mark.parametrize("mode", ["resume", "keep", "read"])
@pytest.mark.parametrize(
    ("before", "after", "what"), [("", "z=1", "added"), ("z=1", "", "removed")]
)
def test_a_result_that_comes_or_goes_is_named(run, mode, before, after, what):
    program = "def measure(rng, solve): return dict(y=rng.random(), X)"
    run(program, before)
    with pytest.raises(studies.StoredResultError, match=f"result z was {what}") as caught:
        run(program, after, mode=mode)
    assert "inf" not in str(caught.value).rpartition(".nc")[2]


@pytest.mark.parametrize("edited", ["setup", "norm"])
def test_a_convergence_study_watches_its_setup_and_norm(tmp_path, dear, edited):
    def study(setup=0.2, norm=1e-9):
        studies.time_convergence(
            lambda rng: (Problem(Torus(4), 1.0 * (rng.random() < setup)), 1),
            norm=lambda domain, u: max(abs(u).max(), norm),
            t_end=1, dts=[0.5], schemes=["lie"], reference=("strang", 0.5),
            samples=1, seed=0, store=tmp_path / "a.nc",
        )  # fmt: skip

    study()
    with pytest.raises(studies.StoredResultError, match=f"changed: {edited} in"):
        study(**{edited: 1e-8})


def test_a_file_is_kept_only_if_recomputed_samples_agree(run, tmp_path):
    program = "def measure(rng, solve): return {'y': 1e-20 * max(rng.random(), X), 's': 'a'}"
    first = run(program, "0.0", samples=4)
    before = (tmp_path / "a.nc").read_bytes()
    assert first.y.min() < 0.9e-20 < first.y[0]
    for edit in ({"x": "0.9"}, {"x": "0.0", "seed": 1}):
        with pytest.raises(studies.StoredResultError, match="cannot be kept|changed: seed"):
            run(program, **edit, mode="keep")
    assert (tmp_path / "a.nc").read_bytes() == before

    with pytest.raises(studies.StoredResultError, match="mode='keep'"):
        run(program, "-1.0", mode="read")
    assert run(program, "-1.0", mode="keep").cpu_seconds == first.cpu_seconds
    assert run(program, "-1.0", samples=4, mode="read").equals(first)
