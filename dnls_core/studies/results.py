"""Keep the finished samples of a study, in memory and in its file."""

import json
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .fingerprint import changes
from .sampling import Sample
from .storage import StoredResultError, load, save


class Results:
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
        changed += [
            key for key in after | before if repr(before.get(key)) != repr(after.get(key))
        ]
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
                self._check_layout(sample.data, pending)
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

    def _check_layout(self, new: xr.Dataset, pending: list[Sample]) -> None:
        """Refuse an odd sample before it can spoil the saving of the others."""
        for old in [self.data, *(sample.data for sample in pending[-1:])]:
            for name in (old.variables.keys() & new.variables.keys()) - {"sample"}:
                a, b = old.variables[name], new.variables[name]
                if (name in new.coords and not a.equals(b)) or a.shape[1:] != b.shape[1:]:
                    raise ValueError(
                        f"sample {new['sample'].item()} differs from the others in the shape or "
                        f"coordinates of {name!r}"
                    )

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
