"""Run a study: find which samples are missing, and have them computed."""

import json
import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..inputs.checks import one_of, whole_number
from ..solver import MASS_TOLERANCE, AccuracyWarning
from .batch import MOST_SAMPLES, Batch
from .results import first, warned_samples
from .sampling import RNG_UNUSED, Measure, compute_sample
from .store.netcdf import StoredResultError
from .store.staleness import Signature
from .store.stored_study import PASSIVE_MODES, Store, located, stored_attrs

MODES = ("resume", "read", "replace", "keep", "adopt")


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
            computes. ``"replace"`` resumes too, but may overwrite a stale or damaged study.
            ``"keep"`` resumes a stale study if recomputed samples agree with it. ``"adopt"``
            reads, and records today's code in a file that has no digest of it.
        workers: The number of local processes; by default one a core.
        scheduler: The address of a Dask scheduler, to use its cluster instead.
        progress: Show a progress bar once the run has taken two seconds.
        warn: Give an :class:`~dnls_core.AccuracyWarning` if a sample blew up, lost mass, or
            did anything else that :func:`dnls_core.solve` warns of.
        keep_finite: After a blow-up, make only the sample's NaN results infinite. For
            samples of several solves, whose results are sure to pass a NaN on.

    Returns:
        The results along a ``sample`` dimension, with ``blow_ups`` (how many solves blew up)
        and ``mass_drift`` (the largest of the others). All results of a sample that
        blew up are infinite, so that no average can skip them.

    Raises:
        StoredResultError: ``store`` is stale or damaged, or lacks samples in mode ``"read"``.
        Exception: What a sample raised, with its index, once the others are finished.
            They are in ``store``, and in the exception's attribute ``finished``.

    Warns:
        UserWarning: There are several samples, and ``measure`` never draws from ``rng``.
    """
    if not callable(measure):
        raise TypeError(f"measure must be a function, not {type(measure).__name__}")
    if (samples := whole_number("samples", samples, minimum=1)) > MOST_SAMPLES:
        raise ValueError(f"samples must be at most {MOST_SAMPLES:,}, not {samples:,}")
    computes = one_of("mode", mode, MODES) not in PASSIVE_MODES
    if not computes and store is None:
        raise ValueError(f"mode {mode!r} needs a store to read")
    if workers is not None:
        whole_number("workers", workers, minimum=1)
    asked = {
        "seed": whole_number("seed", seed, minimum=0),
        "parameters": json.dumps(dict(parameters or {}), sort_keys=True, default=_plain),
    }
    name = Path(store).stem if store else "study"

    def batch(oldest_checkpoint: float) -> Batch:
        task = partial(compute_sample, measure, seed, bool(keep_finite), oldest_checkpoint)
        return Batch(task, workers, scheduler, progress, name)

    if store is None:
        data = batch(1).in_memory(list(range(samples))).assign_attrs(asked)
    else:
        path = located(store)
        signature = Signature(measure, asked, bool(keep_finite), samples, stored_attrs(path))
        study = Store(path, signature)
        # A check must not rest on a checkpoint, nor a replacement on one that has no digest.
        stored = study.open(mode, batch(np.inf).in_memory)
        missing = _missing(stored, samples)
        if missing and computes:
            del stored  # so that the samples are not in memory twice
            stored = batch(2 if mode == "replace" else 1).into(study, missing, samples)
            missing = _missing(stored, samples)
        if missing or stored is None:
            raise StoredResultError(f"{store} lacks {len(missing)} of the {samples} samples")
        data = first(stored, samples)
    if samples > 1 and RNG_UNUSED in warned_samples(data):
        warnings.warn(
            "the samples never draw from the rng that they are given, so they are identical or "
            "cannot be repeated; pass it on, as in potentials.sobolev(..., rng=rng), or use "
            "samples=1",
            stacklevel=2,
        )
    if warn:
        _warn_of_trouble(data)
    return data


def _missing(stored: xr.Dataset | None, samples: int) -> list[int]:
    have: Any = [] if stored is None else stored["sample"].values
    return list(np.setdiff1d(np.arange(samples), have).tolist())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"parameters must be numbers, strings and lists, not {value!r}")


def _warn_of_trouble(data: xr.Dataset) -> None:
    drifted = (data["mass_drift"] > MASS_TOLERANCE).sum()
    counts = {
        "blew up; use a smaller dt": int((data["blow_ups"] > 0).sum()),
        "drifted in mass by more than 1 %; use a smaller dt": int(drifted),
        **{what: len(ks) for what, ks in warned_samples(data).items() if what != RNG_UNUSED},
    }
    for what, count in counts.items():
        if count:
            message = f"{count} of {data.sizes['sample']} samples {what}"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
