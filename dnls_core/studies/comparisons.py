"""Convergence studies: errors against a reference solution, sample by sample."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .. import diagnostics, potentials
from ..accuracy.distance import interpolated
from ..domains import Domain, Torus
from ..inputs.checks import Array, GridFunction, one_of, whole_number
from ..inputs.time_grid import count_steps
from ..problem import Problem
from ..schemes import SCHEMES
from ..solver import AccuracyWarning, broadcast
from .ensembles import ensemble
from .sampling import Solve

Setup = Callable[[np.random.Generator], tuple[Problem, GridFunction]]
Norm = Callable[[Domain, Array], Any]
Norms = str | Norm | Mapping[str, Norm]
Reference = tuple[str, float]

NORMS: dict[str, Norm] = {"l2": diagnostics.l2_norm, "max": diagnostics.max_norm}
COARSENINGS = {"subsample": potentials.subsample, "truncate": potentials.truncate}


def time_convergence(
    setup: Setup,
    *,
    t_end: float,
    dts: Sequence[float],
    schemes: Sequence[str],
    reference: Reference,
    norm: Norms = "l2",
    **options: Any,
) -> xr.Dataset:
    """The relative ``error(sample, scheme, dt)`` at ``t_end``; infinite after a blow-up.

    Args:
        setup: ``setup(rng)`` returns the ``(problem, u0)`` of one sample.
        t_end: The end time.
        dts: The steps to try.
        schemes: The schemes to try.
        reference: The ``(scheme, dt)`` that stands for the exact solution.
        norm: ``"l2"``, ``"max"``, or a function ``norm(domain, u)``. A dict of such
            functions adds a ``norm`` dimension.
        options: ``samples``, ``seed`` and the other arguments of :func:`ensemble`.
    """
    return _study(
        setup, t_end, schemes, reference, norm, {"error": _InTime(t_end, dts)}, options
    )


def space_convergence(
    setup: Setup,
    *,
    t_end: float,
    dt: float,
    sizes: Sequence[int],
    schemes: Sequence[str],
    reference: Reference,
    coarsen: str = "subsample",
    norm: Norms = "l2",
    **options: Any,
) -> xr.Dataset:
    """The relative ``error(sample, scheme, n)`` on coarser grids of a torus, at one ``dt``.

    The reference is solved on the grid of ``setup``. The potential and the initial state go
    to each of ``sizes`` by ``coarsen`` (``"subsample"`` or ``"truncate"``), and the solution
    comes back by Fourier interpolation. The rest is as in :func:`time_convergence`.
    """
    sweeps = {"error": _InSpace(t_end, dt, sizes, coarsen)}
    return _study(setup, t_end, schemes, reference, norm, sweeps, options)


def convergence(
    setup: Setup,
    *,
    t_end: float,
    dts: Sequence[float],
    dt: float,
    sizes: Sequence[int],
    schemes: Sequence[str],
    reference: Reference,
    coarsen: str = "subsample",
    norm: Norms = "l2",
    **options: Any,
) -> xr.Dataset:
    """Both studies for the price of one reference: ``time_error`` and ``space_error``."""
    sweeps: dict[str, _InTime | _InSpace] = {
        "time_error": _InTime(t_end, dts),
        "space_error": _InSpace(t_end, dt, sizes, coarsen),
    }
    return _study(setup, t_end, schemes, reference, norm, sweeps, options)


def _distinct(name: str, values: Sequence[Any]) -> list[Any]:
    listed = [values] if np.ndim(values) == 0 else list(values)
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"{name} must list one or more values, each once, not {values!r}")
    return listed


class _InTime:
    dim = "dt"

    def __init__(self, t_end: float, dts: Sequence[float]) -> None:
        self.t_end, self.values = t_end, _distinct("dts", dts)
        for dt in self.values:
            count_steps(t_end, dt)

    def cases(self, problem: Problem, u0: Array) -> list[tuple[Problem, Array, float]]:
        return [(problem, u0, dt) for dt in self.values]


class _InSpace:
    dim = "n"

    def __init__(self, t_end: float, dt: float, sizes: Sequence[int], coarsen: str) -> None:
        count_steps(t_end, dt)
        self.dt = dt
        self.values = [whole_number("sizes", n, minimum=2) for n in _distinct("sizes", sizes)]
        self.coarsen = COARSENINGS[one_of("coarsen", coarsen, COARSENINGS)]

    def cases(self, problem: Problem, u0: Array) -> list[tuple[Problem, Array, float]]:
        if not isinstance(problem.domain, Torus):
            raise ValueError("convergence in space needs a Torus; a lattice has no mesh size")
        cases = []
        for n in self.values:
            xi = self.coarsen(problem.potential, n)
            coarse = Problem(replace(problem.domain, n=n), xi, problem.nonlinearity)
            cases.append((coarse, self.coarsen(u0, n), self.dt))
        return cases


def _study(
    setup: Setup,
    t_end: float,
    schemes: Sequence[str],
    reference: Reference,
    norm: Norms,
    sweeps: Mapping[str, _InTime | _InSpace],
    options: dict[str, Any],
) -> xr.Dataset:
    names = [one_of("scheme", name, SCHEMES) for name in _distinct("schemes", schemes)]
    if not isinstance(reference, tuple | list) or len(reference) != 2:
        raise TypeError(f"reference must be a pair (scheme, dt), not {reference!r}")
    one_of("reference scheme", reference[0], SCHEMES)
    count_steps(t_end, reference[1])
    if isinstance(norm, Mapping):
        norms = dict(norm)
    else:
        norms = {"": norm if callable(norm) else NORMS[one_of("norm", norm, NORMS)]}

    def measure(rng: np.random.Generator, solve: Solve) -> xr.Dataset:
        drawn = setup(rng)
        if not (
            isinstance(drawn, tuple | list)
            and len(drawn) == 2
            and isinstance(drawn[0], Problem)
        ):
            raise TypeError("setup must return a pair (problem, u0)")
        problem, u0 = drawn
        domain, start = problem.domain, broadcast(problem, u0)[0]
        if start.ndim > 1:
            raise ValueError("setup must return one sample, not a batch")
        cases = {name: sweep.cases(problem, start) for name, sweep in sweeps.items()}
        exact = solve(problem, start, t_end=t_end, dt=reference[1], scheme=reference[0]).final

        def errors(scheme: str, case: Problem, u: Array, dt: float) -> list[float]:
            final = solve(case, u, t_end=t_end, dt=dt, scheme=scheme).final
            difference = interpolated(final, domain.n) - exact
            return [size(domain, difference) / size(domain, exact) for size in norms.values()]

        data = xr.Dataset(coords={"scheme": names, "norm": list(norms)})
        for name, sweep in sweeps.items():
            table = [[errors(scheme, *case) for case in cases[name]] for scheme in names]
            data[sweep.dim] = sweep.values
            data[name] = ("scheme", sweep.dim, "norm"), table
        return data if isinstance(norm, Mapping) else data.isel(norm=0, drop=True)

    # A stored study records the constants of these, but not those of the library's own code.
    vars(measure)["user_functions"] = [setup, *norms.values()]
    parameters = {"t_end": t_end, "schemes": names, "reference": list(reference)}
    parameters |= {sweep.dim: sweep.values for sweep in sweeps.values()}
    parameters |= options.get("parameters") or {}
    # Long steps are meant to be inaccurate here, and the errors say so.
    options = {"warn": False, "keep_finite": True, **options, "parameters": parameters}
    data = ensemble(measure, **options)
    for name in sweeps:
        if lost := int((data[name] == np.inf).all(data[name].dims[1:]).sum()):
            message = f"{lost} samples have no finite {name}; the reference may have blown up"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
    return data
