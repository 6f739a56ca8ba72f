"""Compute some samples of a study: keep each as it arrives, and report those that failed."""

import json
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

import psutil
import xarray as xr
from tqdm import tqdm

from ..stepping.checkpoints import remove
from .results import MisfitError, Stack
from .sampling import Failure
from .store.netcdf import StoredResultError
from .store.stored_study import Store
from .workers import Task, on_cluster, on_local_cores

MOST_SAMPLES = 10**7
# So many failures with at most one success point to a fault in `measure`, not in a sample.
HOPELESS = 20


def _size(result: xr.Dataset, samples: int) -> int:
    """The bytes of a study of such results, which must leave room to be saved and read."""
    size = samples * sum(result.variables[name].nbytes for name in result.data_vars)
    if size > (limit := psutil.virtual_memory().total / 3):
        raise ValueError(
            f"{samples} samples of these results take {size / 1e9:.3g} GB, and the limit is a "
            f"third of the memory, {limit / 1e9:.3g} GB; return less, or use fewer samples"
        )
    return size


@dataclass
class Batch:
    task: Task
    workers: int | None
    scheduler: str | None
    progress: bool
    name: str

    def in_memory(self, indices: list[int]) -> xr.Dataset:
        stack = Stack(indices)

        def keep(sample: xr.Dataset) -> Exception | None:
            _size(sample, len(indices))
            try:
                stack.put(sample)
            except MisfitError as error:
                return error
            return None

        failures = self._run(indices, len(indices), keep)
        data = stack.dataset()
        if failures:
            raise _reported(failures, data, "the attribute `finished` of this exception")
        return data

    def into(self, store: Store, indices: list[int], samples: int) -> xr.Dataset:
        """Returns all that the file then holds."""
        size = _size(store.signature.example, samples)
        store.check_writable()
        needed = size + size * len(indices) / samples  # the new samples, and a copy of all
        if needed > shutil.disk_usage(store.path.parent).free:
            raise OSError(f"{store.path} needs {needed / 1e9:.3g} GB of free disk space")
        written = False

        def keep(sample: xr.Dataset) -> Exception | None:
            nonlocal written
            checkpoints = json.loads(sample.attrs.pop("checkpoints"))
            try:
                content = store.encode(sample)
            except ValueError as error:
                return error
            store.add(sample, content)
            written = True
            remove(checkpoints)
            return None

        try:
            failures = self._run(indices, samples, keep)
        except BaseException:
            if written:
                with suppress(OSError, StoredResultError):  # the samples are safe without it
                    store.fold()
            raise
        data = store.fold() if written or len(indices) < samples else xr.Dataset()
        if failures:
            raise _reported(failures, data, f"{store.path}, which studies.load reads")
        return data

    def _run(
        self, indices: list[int], total: int, keep: Callable[[xr.Dataset], Exception | None]
    ) -> list[Failure]:
        """`keep` takes a sample, or returns its reason for refusing it."""
        failures: list[Failure] = []
        successes = total - len(indices)
        with self._outcomes(indices, total) as bar:
            for outcome in bar:
                if not isinstance(outcome, Failure):
                    refusal = keep(outcome)
                    if refusal is None:
                        successes += 1
                        continue
                    outcome = Failure(outcome["sample"].item(), refusal)
                if failures:
                    outcome.error.__traceback__ = None  # it holds the sample's arrays
                elif not bar.disable:
                    news = (
                        f"sample {outcome.sample} failed, the others go on: {outcome.error!r}"
                    )
                    print(f"\r{news}", file=sys.stderr)  # over the bar, if it shows
                failures.append(outcome)
                if len(failures) >= HOPELESS and successes <= 1:
                    break
        return failures

    @contextmanager
    def _outcomes(self, indices: list[int], total: int) -> Iterator[tqdm]:
        hidden = {} if self.progress else {"disable": True}  # otherwise TQDM_DISABLE decides
        outcomes = (
            on_cluster(self.task, indices, self.scheduler)
            if self.scheduler
            else on_local_cores(self.task, indices, self.workers)
        )
        with tqdm(
            outcomes, desc=self.name, total=total, initial=total - len(indices),
            unit="sample", delay=2, leave=False, **hidden,
        ) as bar, closing(outcomes):  # fmt: skip
            yield bar


def _reported(failures: list[Failure], finished: xr.Dataset, place: str) -> Exception:
    """The first failure's own exception, so that callers can catch it, told of the rest."""
    failure, *others = sorted(failures, key=lambda failure: failure.sample)
    error, news = failure.error, f"sample {failure.sample} failed"
    if others:
        listed = ", ".join(str(other.sample) for other in others[:10])
        news += f", as did {len(others)} more: {listed}{', ...' if len(others) > 10 else ''}"
    if count := finished.sizes.get("sample", 0):
        news += f"; {count} finished samples are in {place}"
    if error.args in ((), (str(error),)):
        error.args = (f"{error} ({news})".lstrip(),)
    if news not in str(error):  # its class words the message itself
        error.add_note(news)
    if error.__traceback__ is None and failure.trace:
        error.add_note(failure.trace)
    vars(error)["finished"] = finished
    return error
