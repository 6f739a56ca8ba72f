"""Stack samples into one dataset, and refuse a sample that does not fit the others."""

import json
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..inputs.checks import Array


class MisfitError(ValueError):
    """A sample's results differ from the others' in name, shape, kind or coordinates."""


def _is_number(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "biufc"


def _same_points(old: xr.Variable, new: xr.Variable) -> bool:
    """Up to rounding, since `np.logspace` and the like differ from one CPU to another."""
    if old.dtype.kind == new.dtype.kind == "f" and (old.dims, old.shape) == (
        new.dims,
        new.shape,
    ):
        return np.allclose(old.values, new.values, rtol=1e-14, atol=0, equal_nan=True)
    return bool(old.equals(new))


class Layout:
    """The results that the samples so far have had. One that blew up may lack some."""

    def __init__(self, mixed_kinds: bool = False) -> None:
        self.mixed_kinds = mixed_kinds  # whether a result may be a number in only some samples
        self.results: dict[Hashable, tuple[Any, bool]] = {}
        self.coords: dict[Hashable, xr.Variable] = {}
        self.complete = False

    def admit(self, part: xr.Dataset) -> None:
        variables = part.variables
        sound = not variables["blow_ups"].values.all()
        results = {
            name: ((v.dims[1:], v.shape[1:]), self.mixed_kinds or _is_number(v))
            for name in part.data_vars
            for v in [variables[name]]
        }
        coords = {name: variables[name] for name in part.coords if name != "sample"}
        faults = [
            *(f"it lacks {name!r}" for name in self.results if sound and name not in results),
            *(
                f"it adds {name!r}"
                for name in results
                if self.complete and name not in self.results
            ),
            *(
                f"{name!r} has another shape or kind"
                for name, form in results.items()
                if self.results.get(name, form) != form
            ),
            *(
                f"{name!r} has other coordinates"
                for name, values in coords.items()
                if not _same_points(self.coords.get(name, values), values)
            ),
        ]
        if faults:
            index = variables["sample"].values[0]
            raise MisfitError(f"sample {index} differs from the others: {faults[0]}")
        self.results |= results
        self.coords |= {name: v for name, v in coords.items() if name not in self.coords}
        self.complete |= sound


class Stack:
    """Room for the samples `indices`. Each is copied once, so time and memory stay linear."""

    def __init__(self, indices: Iterable[int]) -> None:
        self.indices = np.unique(np.fromiter(indices, np.int64))
        self.filled = np.zeros(len(self.indices), bool)
        self.layout = Layout(mixed_kinds=True)
        self.columns: dict[Hashable, xr.Variable] = {}
        self.given: dict[Hashable, Array] = {}
        self.seconds = 0.0
        self.lines: dict[str, dict[str, None]] = {"versions": {}, "hardware": {}}
        self.warned: dict[str, list[int]] = {}

    def put(self, part: xr.Dataset) -> None:
        """Take one or more samples, unless they are here already."""
        rows = np.searchsorted(self.indices, part.variables["sample"].values)
        if self.filled[rows].all():
            return
        self.layout.admit(part)
        for name in part.data_vars:
            new = part.variables[name]
            if name not in self.columns:
                room = np.empty((len(self.indices), *new.shape[1:]), new.dtype)
                self.columns[name] = xr.Variable(new.dims, room, new.attrs, fastpath=True)
                self.given[name] = np.zeros(len(self.indices), bool)
            self._set(name, rows, new.values)
        self.filled[rows] = True
        self.seconds += float(part.attrs["cpu_seconds"])
        for key, lines in self.lines.items():
            lines |= dict.fromkeys(part.attrs[key].splitlines())
        for phrase, samples in warned_samples(part).items():
            self.warned.setdefault(phrase, []).extend(samples)

    def _set(self, name: Hashable, rows: Array, values: Any) -> None:
        column = self.columns[name]
        dtype = _common_type(column.values, self.given[name], values)
        if dtype != column.dtype:
            wider = np.empty(column.shape, dtype)
            wider[self.given[name]] = column.values[self.given[name]]
            column = self.columns[name] = xr.Variable(
                column.dims, wider, column.attrs, fastpath=True
            )
        column.values[rows] = values
        self.given[name][rows] = True

    def dataset(self) -> xr.Dataset:
        for name, column in self.columns.items():
            # These samples blew up as a whole, and returned nothing.
            if (lacking := self.filled & ~self.given[name]).any():
                self._set(name, lacking, np.inf if _is_number(column) else np.array(""))
        rows = slice(None) if self.filled.all() else self.filled
        attrs = {key: "\n".join(lines) for key, lines in self.lines.items()}
        attrs["doubts"] = json.dumps({k: sorted(v) for k, v in sorted(self.warned.items())})
        return xr.Dataset(
            {name: column[rows] for name, column in self.columns.items()},
            self.layout.coords | {"sample": self.indices[rows]},
            attrs | {"cpu_seconds": self.seconds},
        )


def _common_type(old: Array, given: Array, new: Any) -> np.dtype[Any]:
    kinds = {old.dtype.kind, np.asarray(new).dtype.kind}
    if len(kinds) > 1 and not kinds <= set("biufc"):
        return np.dtype(object)
    common = np.result_type(old.dtype, new)
    if kinds == {"i", "u"} and min(old[given].min(initial=0), new.min()) >= 0:
        return np.dtype(np.uint64) if common.kind == "f" else common  # a float would round
    return common


def warned_samples(data: xr.Dataset) -> dict[str, list[int]]:
    """For each phrase that completes "3 of 8 samples ...", the samples that it applies to."""
    return dict(json.loads(data.attrs.get("doubts", "{}")))


def first(data: xr.Dataset, count: int) -> xr.Dataset:
    """The first samples of a study, with only their own warnings."""
    kept = {text: [k for k in ks if k < count] for text, ks in warned_samples(data).items()}
    chosen = data.sel(sample=slice(count - 1))
    return chosen.assign_attrs(doubts=json.dumps({text: ks for text, ks in kept.items() if ks}))
