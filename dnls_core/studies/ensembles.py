"""Gather the samples of a study, reusing those that are stored."""

import json
import os
import time
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..checks import one_of, whole_number
from ..solver import MASS_TOLERANCE, AccuracyWarning
from .fingerprint import changes, fingerprint
from .sampling import Measure, Sample, compute_sample
from .storage import StoredResultError, load, save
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

    Returns:
        The results along a ``sample`` dimension, with ``blow_ups`` (how many solves blew up)
        and ``mass_drift`` (the largest of the others). What is computed from a solve that
        blew up is infinite, so that no average can skip it.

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
    results = _Results(question)
    if store is not None:
        question["fingerprint"] = json.dumps(fingerprint(measure, seed))
        results.attach(Path(store).expanduser(), mode)

    missing = sorted(set(wanted) - results.indices())
    if missing and mode == "read":
        raise StoredResultError(f"{store} lacks {len(missing)} of the {samples} samples")
    if missing:
        task = partial(compute_sample, measure, seed)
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


class _Results:
    """The samples so far, and the file that mirrors them."""

    def __init__(self, question: dict[str, Any]) -> None:
        self.question = question
        self.data = xr.Dataset(attrs={"cpu_seconds": 0.0, "versions": "", "hardware": ""})
        self.path: Path | None = None

    def indices(self) -> set[int]:
        return set(self.data["sample"].values.tolist()) if self.data.sizes else set()

    def attach(self, path: Path, mode: str) -> None:
        if path.is_dir():
            raise ValueError(f"store must be a file, but {path} is a folder")
        self.path = path
        if mode != "read":
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                return
        try:
            self.data = self._matching(path)
        except StoredResultError as error:
            if mode == "resume":
                raise StoredResultError(
                    f"{error}. It was left as it is: choose another store, or pass "
                    "mode='replace' to overwrite it"
                ) from None
            if mode == "read":
                raise

    def _matching(self, path: Path) -> xr.Dataset:
        stored = load(path)
        old, new = stored.attrs, self.question
        changed = [] if old["seed"] == new["seed"] else ["seed"]
        before, after = json.loads(old["parameters"]), json.loads(new["parameters"])
        changed += [key for key in after | before if before.get(key) != after.get(key)]
        changed += changes(json.loads(old["fingerprint"]), json.loads(new["fingerprint"]))
        if changed:
            more = ", and more" if len(changed) > 4 else ""
            raise StoredResultError(
                f"{path} is stale (changed: {', '.join(changed[:4])}{more})"
            )
        return stored

    def collect(self, finished: Iterable[Sample]) -> None:
        pending: list[Sample] = []
        unsaved_seconds = write_seconds = 0.0
        try:
            for sample in finished:
                pending.append(sample)
                unsaved_seconds += sample.cpu_seconds
                # Save every sample, unless samples are so quick that saving would dominate.
                if self.path and unsaved_seconds >= 5 * write_seconds:
                    started = time.perf_counter()
                    self._add(pending)
                    unsaved_seconds, write_seconds = 0.0, time.perf_counter() - started
        finally:
            if pending:
                self._add(pending)

    def _add(self, pending: list[Sample]) -> None:
        parts = [self.data] if self.data.sizes else []
        parts += [sample.data for sample in pending]
        attrs = self.question | self.data.attrs
        attrs["cpu_seconds"] = float(attrs["cpu_seconds"] + sum(s.cpu_seconds for s in pending))
        for key in ("versions", "hardware"):
            lines = attrs[key].splitlines() + [getattr(sample, key) for sample in pending]
            attrs[key] = "\n".join(dict.fromkeys(lines))
        # A sample that blew up as a whole has no results: they are filled with infinity.
        parts.sort(key=lambda part: -len(part.variables))
        data = xr.concat(
            parts, "sample", data_vars="all", coords="minimal", compat="equals", join="exact",
            fill_value=np.inf,
        )  # fmt: skip
        self.data = data.sortby("sample").drop_attrs(deep=False).assign_attrs(attrs)
        pending.clear()
        if self.path:
            save(self.data, self.path)
