"""A study's dealings with its file: reuse it, keep or replace it, and add samples to it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...exceptions import warn
from ..provenance import versions
from ..results import Layout
from . import agreement, journal, netcdf
from .netcdf import StoredResultError
from .staleness import Signature, is_comparable

# A study of so few CPU seconds is recomputed whole to check it; of a dearer one, this much.
CHEAP_SECONDS = 10.0
PASSIVE_MODES = ("read", "adopt")  # which compute nothing
Compute = Callable[[list[int]], xr.Dataset]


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

    def _stale(self, changed: list[str]) -> str:
        listed = ", ".join(list(dict.fromkeys(changed))[:4])
        return f"{self.path} is stale (changed: {listed}{', and more' * (len(changed) > 4)})"

    def _require_match(self, attrs: Mapping[str, Any]) -> None:
        inputs, others = self.signature.changes(attrs)
        if inputs or others:
            raise StoredResultError(self._stale(inputs + others))

    def open(self, mode: str, compute: Compute) -> xr.Dataset | None:
        """The stored samples that today's code would give. `compute` serves to check that."""
        passive = mode in PASSIVE_MODES
        if not passive and not self.path.exists():
            self.signature.check_repeatable()
            return None
        try:
            data = journal.load(self.path)
            restamp = self._judge(data, mode, compute)
        except StoredResultError as error:
            if passive:
                raise
            if not journal.is_replaceable(self.path):
                raise StoredResultError(
                    f"{error}. It was left as it is: choose another store"
                ) from None
            if mode != "replace":
                raise StoredResultError(
                    f"{error}. It was left as it is: choose another store, or pass "
                    "mode='replace' to overwrite it"
                ) from None
            self.signature.check_repeatable()
            self._may_replace = True
            return None
        if (
            mode != "read"
            and os.access(self.path.parent, os.W_OK)
            and os.access(self.path, os.W_OK)
        ):
            checked = data.attrs
            # Entries are what a killed run left.
            if restamp or (not passive and journal.contents(self.path).entries):
                del data  # rewriting needs the memory
                data = self._restamp(checked) if restamp else self.fold()
        self.layout.admit(data)
        return data

    def _judge(self, data: xr.Dataset, mode: str, compute: Compute) -> bool:
        """Raise if the samples are stale. Otherwise, whether to record today's code with them."""
        inputs, others = self.signature.changes(data.attrs)
        passive = mode in PASSIVE_MODES
        cheap = data.attrs["cpu_seconds"] <= CHEAP_SECONDS and not passive
        if inputs or others:
            self.signature.check_repeatable()  # else every later call would find the file stale
            stale = self._stale(inputs + others)
            if "seed" in inputs or (mode != "keep" and (inputs or not cheap)):
                hint = "; if the edit changes no result, mode='keep' checks that"
                raise StoredResultError(stale + hint * ("seed" not in inputs))
        elif is_comparable(data.attrs):
            return False
        elif mode == "keep" or (mode == "replace" and cheap):
            stale = f"{self.path} has no digest of this code"
        elif passive or np.isin(np.arange(self.signature.samples), data["sample"]).all():
            return mode == "adopt"
        else:
            if fault := cheap and self._recheck(data, compute, agreement.FLOOR):
                warn(
                    f"{self.path} has no digest of this code, and {fault}. It is extended all the "
                    "same; if the program has changed, pass mode='replace'"
                )
            return not fault
        if fault := self._recheck(data, compute, floor=0):
            raise StoredResultError(f"{stale} and cannot be kept: {fault}")
        return True

    def _recheck(self, data: xr.Dataset, compute: Compute, floor: float) -> str:
        """How recomputed samples disagree with the stored ones, if they do."""
        affordable = CHEAP_SECONDS * data.sizes["sample"] / max(data.attrs["cpu_seconds"], 1e-3)
        # Samples that blew up agree whatever the edit, so they come last.
        order = data["sample"].values[np.argsort(data["blow_ups"].values, kind="stable")]
        chosen = sorted(order[: max(1, int(affordable))].tolist())
        gap, words = agreement.difference(data, compute(chosen), floor)
        allowed = agreement.tolerance(self.signature.attrs["parameters"])
        if not is_comparable(data.attrs) or data.attrs["versions"] != versions():
            # Another release may meet a tolerance with other steps.
            allowed = max(allowed, 2 * self.signature.rehearsal.tolerance)
        return "" if gap <= allowed else f"{len(chosen)} recomputed samples disagree ({words})"

    def _restamp(self, checked: dict[str, Any]) -> xr.Dataset:
        """Put our signature on the file, if it is still the one that was checked."""
        self.signature.refresh()
        with journal.locked(self.path):
            attrs = journal.contents(self.path).attrs
            if any(attrs.get(key) != checked.get(key) for key in ("fingerprint", "code")):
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
                if self._may_replace:  # it is damaged, or old, or just replaced by another run
                    journal.load(self.path)
                    return is_comparable(attrs)
            except StoredResultError:
                if self._may_replace and journal.is_replaceable(self.path):
                    return False
                raise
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
            self.signature.refresh()
            news = {"code": self.signature.attrs["code"]} if is_comparable(attrs) else {}
            if entries or any(attrs[key] != news[key] for key in news):
                return journal.rewrite(self.path, news)
            return journal.load(self.path)
