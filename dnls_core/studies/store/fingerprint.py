"""A cheap numerical record of the question that a study asks.

One sample is rehearsed with a `solve` that takes no steps and returns made-up states. The
record holds what each solve was given, how its scheme behaves on a fixed problem, and what
`measure` made of the states.
"""

import time
from typing import Any

import numpy as np
import xarray as xr

from ..sampling import Measure, measure_once, sample_rng
from .journal import check_storable
from .rehearsal import Fingerprint, Rehearsal, digest

INPUT_TOLERANCE, RESULT_TOLERANCE = 1e-10, 1e-6
PATIENCE = 30  # seconds, spent on rehearsals that raise


def rehearse(
    measure: Measure, seed: int, start: int = 0, may_skip: bool = False
) -> tuple[int, Fingerprint, xr.Dataset]:
    """The sample rehearsed, the fingerprint, and a result of the kind that samples will have.

    It is the first from `start` that does not blow up, nor raise if `may_skip`.
    """
    errors, deadline = [], time.monotonic() + PATIENCE
    for k in range(start, start + 10):  # a direct call of dnls.solve really runs
        rehearsal = Rehearsal()
        try:
            data = measure_once(measure, sample_rng(seed, k), rehearsal)
            check_storable(data)
        except Exception as error:
            error.add_note(
                f"(Raised in the rehearsal of sample {k} for `store`, where `solve` makes up "
                "its states.)"
            )
            if not may_skip or time.monotonic() > deadline:
                raise
            errors.append(error)
        else:
            if not rehearsal.blow_ups:
                break
    else:
        if errors:
            raise errors[0]
        raise ValueError("the first ten samples blow up, so there is nothing to store")
    record = rehearsal.record
    for name, variable in data.variables.items():
        kind = "coordinate" if name in data.coords else "result"
        record[f"layout of {name}"] = repr(dict(variable.sizes))
        record[f"{kind} {name}"] = digest(variable.values)
    return k, record, data


def _agree(label: str, old: Any, new: Any) -> bool:
    if not (isinstance(old, list) and isinstance(new, list)):
        return bool(old == new)
    scale = old[0] if np.isfinite(old[0]) else 0.0
    tolerance = scale * (RESULT_TOLERANCE if label.startswith("result") else INPUT_TOLERANCE)
    return bool(np.allclose(old, new, rtol=0, atol=tolerance, equal_nan=True))


def changes(old: Fingerprint, new: Fingerprint) -> list[str]:
    """The labels of the entries that differ by more than rounding."""
    return [label for label in new | old if not _agree(label, old.get(label), new.get(label))]


def check_repeatable(measure: Measure, seed: int, k: int, fingerprint: Fingerprint) -> None:
    """Without this, every later call would find the stored file stale."""
    if changed := changes(fingerprint, rehearse(measure, seed, k)[1]):
        raise ValueError(
            "a stored study must be repeatable, but two runs of one sample differ in the "
            f"{changed[0]}; draw all randomness from rng, and return no timings"
        )
