"""A record of the constants in the user's code, and what has changed between two records."""

import hashlib
import math
import os
import re
import sys
from collections import Counter, defaultdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from .reach import Found, Reach

Record = dict[str, Any]

TOLERANCE, SINGLE_TOLERANCE = 1e-10, 1e-5
ROUNDED_ZERO = 1e-14
# Settings that may sit beside the constants in one dict or object, and change no sample.
RUN_SETTING = re.compile(r"(samples|workers|scheduler)('\])?$", re.IGNORECASE)


def _by_label(found: list[Found]) -> dict[str, list[Any]]:
    grouped = defaultdict(list)
    for label, how, value in found:
        if how in ("named", "held", "length"):
            grouped[label].append(value)
    return grouped


def _is_path(value: Any, store: Path) -> bool:
    if not isinstance(value, str) or "\0" in value or len(value) < 2:
        return False
    return os.path.isabs(value) or os.path.realpath(os.path.expanduser(value)) == str(store)


class Recorder:
    """Made before a rehearsal and read after it: what `measure` changes is no constant."""

    def __init__(self, measure: Any) -> None:
        self.measure, self.before = measure, Reach(measure)
        self.written = self.before.written
        if self.written:
            self.before = Reach(measure, self.written)

    def record(self, samples: int, store: Path) -> Record:
        after = Reach(self.measure, self.written)
        old, new = _by_label(self.before.found), _by_label(after.found)
        altered = {
            label for label in old if repr(old[label]) != repr(new.get(label, old[label]))
        }
        varying = self.written | altered
        found = [
            item._replace(value=_shortened(item.value))
            for item in (Reach(self.measure, varying) if altered else after).found
            if item.how != "length"
            and not (item.how == "held" and RUN_SETTING.search(item.label))
            and not _is_path(item.value, store)
        ]
        python = "{}.{}".format(*sys.version_info)
        return {
            "python": python,
            "samples": samples,
            "varying": sorted(varying),
            "found": found,
        }


def _shortened(value: Any) -> Any:
    """Long text is hashed, which keeps the file small and a user's notes out of it."""
    if isinstance(value, str) and len(value) > 16:
        return "#" + hashlib.sha256(value.encode(errors="replace")).hexdigest()[:16]
    return value


def _without(found: list[Any], labels: set[str]) -> list[Found]:
    parts = tuple(label + mark for label in labels for mark in ".[")
    return [Found(*f) for f in found if f[0] not in labels and not f[0].startswith(parts)]


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):  # arrays
        tolerance = SINGLE_TOLERANCE if "single" in a else TOLERANCE
        return a["shape"] == b["shape"] and all(
            np.allclose(x, y, rtol=0, atol=tolerance * x[0])
            for key in ("digest", "infinite")
            for x, y in [(a.get(key, [0.0]), b.get(key, [0.0]))]
        )
    if {type(a), type(b)} in ({float}, {float, int}):
        zero = ROUNDED_ZERO if 0 in (a, b) else 0
        return math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=zero) or (a != a and b != b)
    return bool(a == b)


def _in_order(found: list[Found], literals: bool) -> list[Found]:
    """All but text, whose place in compiled code depends on the version of Python."""
    return [
        f for f in found if not isinstance(f.value, str) and (literals or f.how != "literal")
    ]


def _described(old: Found | None, new: Found | None) -> str:
    if old and new and old.label == new.label and not isinstance(old.value, dict):
        return f"{old.value!r} to {new.value!r} in {old.label}"
    return " or ".join(dict.fromkeys(item.label for item in (old, new) if item))


def changes(old: Record, new: Record) -> list[str]:
    """Values are compared by their order of use, so that names and places may change."""
    varying = {*old["varying"], *new["varying"]}
    before, after = _without(old["found"], varying), _without(new["found"], varying)
    # Another Python compiles the same source to other literals and words.
    exact = old["python"] == new["python"]

    changed = []
    ordered = _in_order(before, exact), _in_order(after, exact)
    for a, b in zip_longest(*ordered):
        if (
            a
            and b
            and a.how == "held"
            and (a.value, b.value) == (old["samples"], new["samples"])
        ):
            continue  # the number of samples, under a name of the user's
        if not (a and b and _same(a.value, b.value)):
            changed.append(_described(a, b))
            if len(ordered[0]) != len(ordered[1]):  # the rest is out of step
                break

    texts = [
        [f for f in side if isinstance(f.value, str) and (exact or f.how in ("named", "held"))]
        for side in (before, after)
    ]
    if not exact:
        for text, side in zip(texts, (before, after), strict=True):
            numbers = {f.value: f for f in side if f.how == "literal" and f.value not in (0, 1)}
            text += [f for f in numbers.values() if not isinstance(f.value, str)]
    counts = [Counter(f.value for f in side) for side in texts]
    for side, own, other in zip(texts, counts, counts[::-1], strict=True):
        changed += [f"{f.value!r} in {f.label}" for f in side if own[f.value] > other[f.value]]
    if not changed:  # two variables may have swapped their text
        old_text, new_text = (_by_label(side) for side in texts)
        changed += [k for k, v in old_text.items() if set(v) != set(new_text.get(k, v))]
    return list(dict.fromkeys(changed))
