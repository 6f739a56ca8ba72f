"""What a stored study depends on, and how a file's record of that differs from today's.

One sample is rehearsed with a `solve` that takes no steps. Its fingerprint holds what each solve
was given, how its scheme behaves, and what `measure` made of the made-up states.
"""

import json
import time
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...digests import code
from ...digests.arrays import TOLERANCE, agree, digest
from ..sampling import Measure, measure_once, sample_rng
from .journal import check_storable
from .rehearsal import Rehearsal

RESULT_TOLERANCE = 1e-6
PATIENCE = 30  # seconds, spent on rehearsals that raise


class Signature:
    """`asked` has the seed and the parameters, and `stored` a file's attributes, if any."""

    def __init__(
        self, measure: Measure, asked: Mapping[str, Any], keep_finite: bool, samples: int,
        stored: Mapping[str, str],
    ) -> None:  # fmt: skip
        self.measure, self.seed, self.samples = measure, asked["seed"], samples
        self.code = code.CodeDigest(measure)
        # A sample that raises must not keep the others from starting. But once there is a file,
        # only the sample that it rehearsed can be compared with it.
        self.rehearsed, self.rehearsal, self.example = _rehearse(
            measure, self.seed, int(stored.get("rehearsed", 0)), may_skip=not stored
        )
        fingerprint = json.dumps(self.rehearsal.record | {"keep_finite": keep_finite})
        self.attrs = {**asked, "rehearsed": str(self.rehearsed), "fingerprint": fingerprint}
        self.refresh()

    def refresh(self) -> None:
        """Leave out of the digest what `measure` has changed so far."""
        self.attrs["code"] = json.dumps(self.code.record(self.samples))

    def check_repeatable(self) -> None:
        """Without this, every later call would find the stored file stale."""
        again = _rehearse(self.measure, self.seed, self.rehearsed)[1]
        if changed := _changes(self.rehearsal.record, again.record):
            raise ValueError(
                "a stored study must be repeatable, but two runs of one sample differ in the "
                f"{changed[0]}; draw all randomness from rng, and return no timings"
            )

    def changes(self, stored: Mapping[str, Any]) -> tuple[list[str], list[str]]:
        """What has changed in the inputs of the solves, and what else, which may be harmless."""

        def both(name: str) -> tuple[Any, Any]:
            return json.loads(stored[name]), json.loads(self.attrs[name])

        inputs = [] if int(stored["seed"]) == self.seed else ["seed"]
        old, new = both("parameters")
        inputs += [key for key in new | old if repr(old.get(key)) != repr(new.get(key))]
        old, new = both("fingerprint")
        rehearsed = _changes(old, new)
        results = [k for k in rehearsed if k.startswith(("result ", "coordinate ", "layout "))]
        inputs += [label for label in rehearsed if label not in results]
        others = [
            label + " was added" * (label not in old) + " was removed" * (label not in new)
            for label in results
            if not label.startswith("layout") or label in old.keys() & new.keys()
        ]
        return inputs, others + (code.changes(*both("code")) if "code" in stored else [])


def is_comparable(stored: Mapping[str, Any]) -> bool:
    """Formats 1 and 2 have no digest, and another Python compiles the same code otherwise."""
    return bool(json.loads(stored.get("code", "{}")).get("python") == code.PYTHON)


def _rehearse(
    measure: Measure, seed: int, start: int, may_skip: bool = False
) -> tuple[int, Rehearsal, xr.Dataset]:
    """The first sample from `start` that does not blow up, nor raise if `may_skip`."""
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
            continue
        if not rehearsal.blow_ups:
            for name, variable in data.variables.items():
                kind = "coordinate" if name in data.coords else "result"
                rehearsal.record[f"layout of {name}"] = repr(dict(variable.sizes))
                rehearsal.record[f"{kind} {name}"] = digest(variable.values)
            return k, rehearsal, data
    raise (
        errors[0] if errors else ValueError("the first ten samples blow up; nothing is stored")
    )


def _changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [
        label
        for label in new | old
        for tolerance in [RESULT_TOLERANCE if label.startswith("result") else TOLERANCE]
        if not agree(old.get(label), new.get(label), tolerance)
        and (label in old or not label.startswith("behaviour"))  # older files lack some
    ]
