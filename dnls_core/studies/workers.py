"""Run samples on local cores or on a Dask cluster, yielding each as it finishes."""

import queue
import warnings
from collections.abc import Callable, Generator
from typing import Any

import joblib

from ..exceptions import warn
from .sampling import Failure, Outcome
from .shipping import Shipped

Task = Callable[[int], Outcome]

SECONDS_WITHOUT_WORKERS = 5.0


def on_local_cores(
    task: Task, indices: list[int], workers: int | None
) -> Generator[Outcome, None, None]:
    jobs = 1 if len(indices) == 1 else workers or joblib.cpu_count()
    if jobs > 1:
        try:
            task = Shipped(task)
        except Exception as error:
            warn(f"measure cannot be sent to workers, so it runs here: {error}", UserWarning)
            jobs = 1
    parallel = joblib.Parallel(
        jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    yield from parallel(joblib.delayed(task)(k) for k in indices)


def on_cluster(
    task: Task, indices: list[int], scheduler: str
) -> Generator[Outcome, None, None]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ImportError(
            "a scheduler needs the package 'distributed' (extra 'cluster')"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from error
    with client:
        # The scheduler hands the samples of a lost worker to another one.
        waiting = dict(
            zip(client.map(Shipped(task), indices, pure=False), indices, strict=True)
        )
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for future in waiting:
            future.add_done_callback(done.put)
        told = False
        while waiting:
            try:
                future = done.get(timeout=SECONDS_WITHOUT_WORKERS)
            except queue.Empty:
                idle = not client.nthreads()
                if idle and not told:  # they may be in a batch queue, so this is no error
                    warnings.warn(
                        f"the Dask cluster at {scheduler} has no workers; waiting for one. "
                        f"Start it with `dask worker {scheduler}`",
                        stacklevel=1,
                    )
                told = idle
                continue
            k = waiting.pop(future)
            try:
                outcome = future.result()
            except KilledWorker as error:
                outcome = Failure(k, error)
            future.release()
            yield outcome
