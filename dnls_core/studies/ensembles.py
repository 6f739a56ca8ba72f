"""Run a study: find which samples are missing, and have them computed."""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..checks import one_of, whole_number
from ..solver import MASS_TOLERANCE, AccuracyWarning
from .fingerprint import check_repeatable, rehearse
from .results import Results
from .sampling import Measure, compute_sample
from .storage import StoredResultError, check_storable
from .workers import on_cluster, on_local_cores


def ensemble(
    measure: Measure,
    *,
    samples: int,
    seed: int,
    parameters: Mapping[str, Any] | None = None,
    store: str | os.PathLike[str] | None = None,
    mode: str = "resume",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    warn: bool = True,
    keep_finite: bool = False,
) -> xr.Dataset:
    """Call ``measure(rng, solve)`` once a sample, and stack the results.

    Args:
        measure: Draws all its randomness from ``rng``, calls ``solve`` as it would call
            :func:`dnls_core.solve`, and returns a dict (or Dataset) of numbers, arrays,
            ``(dims, array)`` pairs or DataArrays.
        samples: How many. Sample ``k`` depends on ``seed`` and ``k`` alone.
        seed: A non-negative integer.
        parameters: Numbers, strings and lists to record with the result.
        store: A netCDF file that keeps each sample as it finishes, for later calls.
        mode: ``"resume"`` computes the samples that ``store`` lacks. ``"read"`` never
            computes. ``"replace"`` resumes too, but may overwrite a stale or damaged file.
        workers: The number of local processes; by default one a core.
        scheduler: The address of a Dask scheduler, to use its cluster instead.
        progress: Show a progress bar once the run has taken two seconds.
        warn: Give an :class:`~dnls_core.AccuracyWarning` if a sample blew up or lost mass.
        keep_finite: After a blow-up, make only the sample's NaN results infinite. For
            samples of several solves, whose results are sure to pass a NaN on.

    Returns:
        The results along a ``sample`` dimension, with ``blow_ups`` (how many solves blew up)
        and ``mass_drift`` (the largest of the others). All results of a sample that
        blew up are infinite, so that no average can skip them.

    Raises:
        StoredResultError: ``store`` is stale or damaged, or lacks samples in mode ``"read"``.
    """
    if not callable(measure):
        raise TypeError(f"measure must be a function, not {type(measure).__name__}")
    wanted = list(range(whole_number("samples", samples, minimum=1)))
    if one_of("mode", mode, ("resume", "read", "replace")) == "read" and store is None:
        raise ValueError("mode 'read' needs a store to read")
    if workers is not None:
        whole_number("workers", workers, minimum=1)
    question = {
        "seed": whole_number("seed", seed, minimum=0),
        "parameters": json.dumps(dict(parameters or {}), sort_keys=True, default=_plain),
    }
    results = Results(question)
    if store is not None:
        fingerprint, example = rehearse(measure, seed)
        check_storable(example)
        question["fingerprint"] = json.dumps(fingerprint | {"keep_finite": bool(keep_finite)})
        try:
            results.attach(Path(store).expanduser(), mode)
        finally:
            if not results.indices():  # a match with stored samples is proof enough
                check_repeatable(measure, seed, fingerprint)

    missing = sorted(set(wanted) - results.indices())
    if missing and mode == "read":
        raise StoredResultError(f"{store} lacks {len(missing)} of the {samples} samples")
    if missing:
        task = partial(compute_sample, measure, seed, bool(keep_finite))
        hidden = {} if progress else {"disable": True}  # otherwise TQDM_DISABLE decides
        with (
            closing(
                on_cluster(task, missing, scheduler)
                if scheduler
                else on_local_cores(task, missing, workers)
            ) as finished,
            tqdm(
                finished, desc=Path(store).stem if store else "study", total=samples,
                initial=samples - len(missing), unit="sample", delay=2, leave=False, **hidden,
            ) as bar,
        ):  # fmt: skip
            results.collect(bar)
    data = results.data.sel(sample=wanted)
    if warn:
        _warn_of_trouble(data)
    return data


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"parameters must be numbers, strings and lists, not {value!r}")


def _warn_of_trouble(data: xr.Dataset) -> None:
    for what, affected in {
        "blew up": data.blow_ups > 0,
        "drifted in mass by more than 1 %": data.mass_drift > MASS_TOLERANCE,
    }.items():
        if affected.any():
            message = (
                f"{int(affected.sum())} of {affected.size} samples {what}; use a smaller dt"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)
