"""Random ensembles and convergence studies: parallel, resumable, returned as xarray objects.

Needs the ``studies`` extra. The figures' helpers are in :mod:`dnls_core.studies.plots`.
"""

from .comparisons import convergence, space_convergence, time_convergence
from .ensembles import ensemble
from .sampling import sample_rng
from .statistics import Fit, fit_order, fit_slope, summarize
from .store.journal import load
from .store.netcdf import StoredResultError

__all__ = [
    "Fit",
    "StoredResultError",
    "convergence",
    "ensemble",
    "fit_order",
    "fit_slope",
    "load",
    "sample_rng",
    "space_convergence",
    "summarize",
    "time_convergence",
]
