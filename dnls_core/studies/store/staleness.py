"""The question that a stored study answers, and how a file's question differs from it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..sampling import Measure
from . import constants, fingerprint


class Signature:
    """Rehearses `measure`. `asked` has the seed and parameters, `stored` a file's attributes."""

    def __init__(
        self,
        measure: Measure,
        asked: Mapping[str, Any],
        keep_finite: bool,
        samples: int,
        store: Path,
        stored: Mapping[str, str],
    ) -> None:
        self.measure, self.seed, recorder = measure, asked["seed"], constants.Recorder(measure)
        # A sample that raises must not keep the others from starting. But once there is a file,
        # only the sample that it rehearsed can be compared with it.
        self.rehearsed, self.fingerprint, self.example = fingerprint.rehearse(
            measure, self.seed, int(stored.get("rehearsed", 0)), may_skip=not stored
        )
        self.attrs = {
            **asked,
            "rehearsed": str(self.rehearsed),
            "fingerprint": json.dumps(self.fingerprint | {"keep_finite": keep_finite}),
            "constants": json.dumps(recorder.record(samples, store)),
        }

    def check_repeatable(self) -> None:
        fingerprint.check_repeatable(self.measure, self.seed, self.rehearsed, self.fingerprint)

    def changes(self, stored: Mapping[str, Any]) -> list[str]:
        def both(name: str) -> tuple[Any, Any]:
            return json.loads(stored[name]), json.loads(self.attrs[name])

        changed = [] if int(stored["seed"]) == self.seed else ["seed"]
        before, after = both("parameters")
        changed += [
            key for key in after | before if repr(before.get(key)) != repr(after.get(key))
        ]
        changed += fingerprint.changes(*both("fingerprint"))
        if "constants" in stored:  # format 1 has none
            changed += constants.changes(*both("constants"))
        return changed
