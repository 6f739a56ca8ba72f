"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import diagnostics
from .domains import Torus
from .inputs.checks import Array
from .inputs.printing import extent, summary
from .problem import Problem

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class Restart:
    """What a run leaves for the next leg, beyond its final state."""

    variables: Array | None  # the scheme's own, one (rows, n) array each
    absorbed: Array  # the scheme's own count, which goes with `variables`
    readings: Array  # the monitor's, one row a sample
    checksum: int  # of the final state, which its owner may since have edited

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({_RENAMED.get(name, name): value for name, value in state.items()})


# The names in pickles of release 0.2.
Trail, _RENAMED = Restart, {"memory": "variables", "ledger": "readings", "_trail": "_restart"}


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What :func:`solve` returns. Pass it to :func:`solve` in place of ``u0`` to go on.

    Attributes:
        problem: The problem that was solved.
        t: The saved times.
        u: The saved states, of shape ``(times, n)`` or ``(times, samples, n)``. With
            ``observe`` none are kept, and the first axis is empty.
        final: The state at ``t_end``, whether or not ``save_at`` lists it.
        steps: The number of steps taken, earlier legs included.
        mass_drift: The largest relative change of mass seen in any sample, since the start
            of the first leg. Absorbed mass counts as kept.
        energy_drift: The same for the energy, relative to the sizes of its kinetic,
            potential and nonlinear parts added up.
        t_end: The time of ``final``.
        scheme: The name of the scheme.
        dt: The step.
        observed: For each function in ``observe``, its values at the saved times.
        absorbed: The mass absorbed up to each saved time, earlier legs included.
        error: With ``tolerance``, the estimate of the relative L² error that the steps of this
            call made, the largest over saved times and samples. Otherwise NaN.
        grid_error: With ``check_grid``, the relative L² distance from this call's solution on
            twice as many points. Otherwise NaN.
    """

    problem: Problem
    t: Array
    u: Array
    final: Array
    steps: int
    mass_drift: float
    energy_drift: float = np.nan
    t_end: float = np.nan
    scheme: str = ""
    dt: float = np.nan
    observed: Mapping[str, Array] = field(default_factory=dict)
    absorbed: Array = field(default_factory=lambda: np.zeros(0))
    error: float = np.nan
    grid_error: float = np.nan
    _t_start: float = 0.0
    _invariants: Mapping[str, Array] | None = None
    _restart: Restart | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(observed={}, absorbed=np.zeros(0))  # which release 0.1 lacks
        vars(self).update({_RENAMED.get(name, name): value for name, value in state.items()})

    def __repr__(self) -> str:
        leg = f", in the last leg alone (from t={self._t_start:g})" if self._t_start else ""
        unchecked = "the grid was not checked; pass check_grid=True"
        grid = unchecked if np.isnan(self.grid_error) else f"{self.grid_error:.1e}{leg}"
        return summary(
            self,
            domain=self.problem.domain,
            scheme=f"{self.scheme!r}, {self.steps} steps to t_end={self.t_end:g}, dt={self.dt:.4g}",
            t=extent(self.t),
            u=None if self.observed else f"shape {self.u.shape}",
            observed=", ".join(self.observed) or None,
            mass_drift=f"{self.mass_drift:.1e}",
            energy_drift=f"{self.energy_drift:.1e}",
            error="not measured"
            if np.isnan(self.error)
            else f"{self.error:.1e}, of the steps{leg}",
            grid_error=grid if isinstance(self.problem.domain, Torus) else None,
        )

    @cached_property
    def mass(self) -> Array:
        """The mass at each saved time."""
        if self._invariants:
            return self._invariants["mass"]
        return np.array([diagnostics.mass(self.problem.domain, u) for u in self.u])

    @cached_property
    def energy(self) -> Array:
        """The energy at each saved time."""
        if self._invariants:
            return self._invariants["energy"]
        return np.array([diagnostics.energy(self.problem, u) for u in self.u])

    def to_xarray(self) -> "xarray.Dataset":
        """The states, observations and invariants, along ``t``, ``sample`` and ``x``."""
        try:
            import xarray
        except ImportError:
            raise ImportError(
                "to_xarray needs the package 'xarray' (extra 'studies')"
            ) from None

        grid = ("sample", "x")[-self.final.ndim :]
        series = ("t", *grid[:-1])
        variables: dict[str, Any] = {
            "final": (grid, self.final),
            "potential": (grid, np.broadcast_to(self.problem.potential, self.final.shape)),
            "mass": (series, self.mass),
            "energy": (series, self.energy),
        }
        if self.problem.absorption is not None:
            variables["absorbed"] = series, self.absorbed
        if len(self.u):
            variables["u"] = ("t", *grid), self.u
        for name, values in self.observed.items():
            dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - 1)]
            if len(grid) == 2 and values.shape[1:2] == self.final.shape[:1]:
                dims[0] = "sample"
            if dims and dims[-1] != "sample" and values.shape[-1] == self.problem.domain.n:
                dims[-1] = "x"
            variables[name] = ("t", *dims), values
        names = (
            "scheme",
            "dt",
            "t_end",
            "steps",
            "mass_drift",
            "energy_drift",
            "error",
            "grid_error",
        )
        attributes = {name: getattr(self, name) for name in names}
        return xarray.Dataset(
            variables,
            {"t": self.t, "x": self.problem.domain.x},
            attributes | {"nonlinearity": self.problem.nonlinearity},
        )
