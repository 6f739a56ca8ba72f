"""Keep a run on disk as it goes, so that the same call can go on with it.

A file is named after a hash of all that decides the run, so a folder serves any number of runs
and none meets another's file. It is a NumPy archive without pickles, and zip checksums it.
"""

import hashlib
import os
import time
import uuid

import numpy as np

from ..inputs.checks import Array, read_only
from .output import Output
from .run import Run

FORMAT_VERSION = 1
SECONDS_BETWEEN_WRITES = 30.0


def _identity(run: Run) -> str:
    problem, restart = run.problem, run.restart
    settings = [
        problem.domain,
        problem.nonlinearity,
        run.scheme,
        run.dt,
        run.t_start,
        run.steps,
    ]
    total = hashlib.sha256(repr([*settings, sorted(run.observe), run.same_problem]).encode())
    arrays = [
        problem.potential,
        problem.absorption,
        run.start,
        run.stops,
        run.times,
        run.variables,
    ]
    for array in [*arrays, restart.readings if restart else None]:
        values = np.ascontiguousarray([] if array is None else array, complex)
        total.update(repr(values.shape).encode())
        total.update(values.ravel().data)
    return total.hexdigest()


class Checkpoint:
    """Mirrors `output`, and the loop's own `variables`, which it fills in place."""

    def __init__(self, run: Run, output: Output, variables: dict[str, Array]) -> None:
        assert run.checkpoint
        self.run, self.output, self.identity = run, output, _identity(run)
        self.variables = variables | {"absorbed": output.absorbed}
        self.path = run.checkpoint / f"{run.scheme}-{self.identity[:24]}.npz"
        run.checkpoint.mkdir(parents=True, exist_ok=True)
        if not os.access(run.checkpoint, os.W_OK) and not self.path.exists():
            raise PermissionError(f"the checkpoint folder {run.checkpoint} cannot be written")
        self.written = time.monotonic()

    def is_due(self) -> bool:
        return time.monotonic() - self.written >= SECONDS_BETWEEN_WRITES

    def write(self, done: int, kept: int) -> None:
        output = self.output
        arrays = self.variables | {
            "states": output.states[:kept],
            "last_seen": output.last_seen,
        }
        for index, name in enumerate(sorted(output.observed)):  # a name may hold any character
            arrays[f"observed_{index}"] = output.observed[name]
        header = {"format_version": FORMAT_VERSION, "identity": self.identity}
        temporary = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex}.tmp")
        try:
            with temporary.open("wb") as file:
                np.savez(file, **header, done=done, kept=kept, **arrays, **output.invariants)  # type: ignore[arg-type]
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(self.path)
        finally:
            temporary.unlink(missing_ok=True)
        self.written = time.monotonic()

    def restore(self) -> tuple[int, int]:
        """The steps done and the stops kept so far; none if there is no file."""
        if not self.path.exists():
            return 0, 0
        try:
            with np.load(self.path, allow_pickle=False) as archive:
                stored = dict(archive)
            version, identity = int(stored["format_version"]), str(stored["identity"])
        except Exception as error:  # the parsers fail on bad bytes in many ways
            raise self._refusal("is damaged") from error
        if version > FORMAT_VERSION:
            raise ValueError(
                f"checkpoint {self.path} has format {version}; it needs a later dnls_core"
            )
        if identity != self.identity:
            raise self._refusal("belongs to another run")
        try:
            self._fill(stored)
        except (KeyError, ValueError) as error:
            raise self._refusal("is damaged") from error
        done, kept = int(stored["done"]), int(stored["kept"])
        if self.output.observed:
            self._check_observers(min(kept, len(self.run.times)) - 1)
        return done, kept

    def _fill(self, stored: dict[str, Array]) -> None:
        output = self.output
        for name, array in self.variables.items():
            array[...] = stored[name]
        output.states[: len(stored["states"])] = stored["states"]
        if self.run.observe and stored["kept"]:
            output.last_seen = read_only(stored["last_seen"])
            index = {name: k for k, name in enumerate(sorted(self.run.observe))}
            output.observed |= {
                name: stored[f"observed_{index[name]}"] for name in self.run.observe
            }
            output.invariants |= {name: stored[name] for name in ("mass", "energy")}

    def _check_observers(self, k: int) -> None:
        """A function cannot be hashed, but it can be asked again about the last state it saw."""
        for name, function in self.run.observe.items():
            new, old = (
                np.asarray(function(self.output.last_seen)),
                self.output.observed[name][k],
            )
            if new.shape != old.shape or not np.allclose(new, old, 1e-9, 0, equal_nan=True):
                raise self._refusal(f"was written with another function for observe[{name!r}]")

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"checkpoint {self.path} {reason}. It was left as it is: delete it, or choose another "
            "folder, to start the run afresh"
        )
