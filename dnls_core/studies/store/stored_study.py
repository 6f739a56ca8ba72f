"""A study's dealings with its file: reuse it, keep or replace it, and add samples to it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..results import Layout
from . import agreement, journal, netcdf
from .netcdf import StoredResultError
from .staleness import Signature

# Mode "keep" recomputes one sample, and more of them while they are cheap.
RECHECK_SECONDS, RECHECK_SAMPLES = 5.0, 20


def located(store: str | os.PathLike[str]) -> Path:
    """Where a link leads, so that replacing the file leaves the link alone."""
    path = Path(os.path.realpath(Path(store).expanduser()))
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not one"
        raise ValueError(f"store must be a file, but {path} is {kind}")
    return path


def stored_attrs(path: Path) -> dict[str, str]:
    try:
        return journal.contents(path).attrs
    except StoredResultError:  # `Store.open` reports it
        return {}


class Store:
    """Several may share a file: each write takes the lock, and heeds what others wrote."""

    def __init__(self, path: Path, signature: Signature) -> None:
        self.path, self.signature, self.layout = path, signature, Layout()
        self._may_replace = False
        self._left: Any = None  # the file's state after our last write
        self._end = 0

    def _require_match(self, attrs: dict[str, Any]) -> None:
        if changed := self.signature.changes(attrs):
            more = ", and more" if len(changed) > 4 else ""
            raise StoredResultError(
                f"{self.path} is stale (changed: {', '.join(changed[:4])}{more})"
            )

    def open(self, mode: str, compute: Callable[[list[int]], xr.Dataset]) -> xr.Dataset | None:
        """The stored samples that answer the question. `compute` serves mode "keep"."""
        passive = mode in ("read", "adopt")
        if not passive and not self.path.exists():
            self.signature.check_repeatable()
            return None
        data = None
        try:
            data = journal.load(self.path)
            self._require_match(data.attrs)
        except StoredResultError as error:
            self.signature.check_repeatable()  # else every later call would find the file stale
            if passive:
                raise
            if not journal.is_replaceable(self.path):
                raise StoredResultError(
                    f"{error}. It was left as it is: choose another store"
                ) from None
            if mode == "replace":
                self._may_replace = True
                return None
            if mode == "resume" or data is None:
                keep = "" if data is None else "mode='keep' if the edit changes no result, or "
                raise StoredResultError(
                    f"{error}. It was left as it is: choose another store, or pass {keep}"
                    "mode='replace' to overwrite it"
                ) from None
            outdated = True
        else:
            outdated = mode in ("keep", "adopt") and "constants" not in data.attrs
        if outdated:
            if mode == "keep":
                self._recheck(data, compute)
            checked, data = data.attrs, None
            data = self._restamp(checked)
        elif (
            not passive
            and os.access(self.path, os.W_OK)
            and journal.contents(self.path).entries
        ):
            data = None  # a killed run left them; folding needs the memory
            data = self.fold()
        self.layout.admit(data)
        return data

    def _recheck(self, data: xr.Dataset, compute: Callable[[list[int]], xr.Dataset]) -> None:
        refusal = f"{self.path} is stale and cannot be kept"
        if data.attrs["seed"] != self.signature.seed:
            raise StoredResultError(f"{refusal}: it has another seed")
        affordable = (
            RECHECK_SECONDS * data.sizes["sample"] / max(data.attrs["cpu_seconds"], 1e-9)
        )
        # Samples that blew up agree whatever the edit, so they come last.
        order = data["sample"].values[np.argsort(data["blow_ups"].values, kind="stable")]
        chosen = sorted(order[: int(np.clip(affordable, 1, RECHECK_SAMPLES))].tolist())
        gap, words = agreement.difference(data, compute(chosen), floor=0)
        if not gap <= agreement.tolerance(self.signature.attrs["parameters"]):
            raise StoredResultError(
                f"{refusal}: {len(chosen)} recomputed samples disagree with it ({words}). "
                "It was left as it is"
            )

    def _restamp(self, checked: dict[str, Any]) -> xr.Dataset:
        """Put our question on the file, if it is still the one that was checked."""
        with journal.locked(self.path):
            attrs = journal.contents(self.path).attrs
            if any(attrs.get(key) != checked.get(key) for key in ("fingerprint", "constants")):
                self._require_match(attrs)
            return journal.rewrite(self.path, self.signature.attrs)

    def check_writable(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for place in (self.path.parent, self.path):
            if place.exists() and not os.access(place, os.W_OK):
                raise PermissionError(f"new samples cannot be stored: {place} is read-only")

    def _state(self) -> Any:
        stat = self.path.stat()
        return stat.st_ino, stat.st_size, stat.st_mtime_ns

    def _catch_up(self) -> bool:
        """Whether there is a file to append to, after whatever others have done to it."""
        if not self.path.exists():
            return False
        if self._state() != self._left:
            try:
                attrs, _, self._end = journal.contents(self.path)
                self._require_match(attrs)
                if self._may_replace:  # it is either damaged, or just replaced by another run
                    journal.load(self.path)
            except StoredResultError:
                if self._may_replace and journal.is_replaceable(self.path):
                    return False
                raise
            if "constants" not in attrs:
                journal.rewrite(self.path, self.signature.attrs)
                self._end = self.path.stat().st_size
        return True

    def encode(self, sample: xr.Dataset) -> bytes:
        """Raises ValueError for a sample that would spoil the file."""
        # Bare numbers that fit the layout read back as the earlier ones did.
        variables = [sample.variables[name] for name in sample.data_vars]
        plain = all(v.dtype.kind in "biufc" and not v.attrs for v in variables)
        if plain and self.layout.complete:
            self.layout.admit(sample)
            return bytes(netcdf.write(sample))
        content = journal.encoded(sample)
        self.layout.admit(sample)
        return content

    def add(self, sample: xr.Dataset, content: bytes) -> None:
        with journal.locked(self.path):
            if self._catch_up():
                self._end = journal.append(
                    self.path, self._end, sample["sample"].item(), content
                )
            else:
                journal.rewrite(self.path, self.signature.attrs, sample)
                self._end = self.path.stat().st_size
            self._left, self._may_replace = self._state(), False

    def fold(self) -> xr.Dataset:
        """Leave a plain netCDF file of everyone's samples, and return them."""
        with journal.locked(self.path):
            attrs, entries, _ = journal.contents(self.path)
            self._require_match(attrs)
            return journal.rewrite(self.path, {}) if entries else journal.load(self.path)
