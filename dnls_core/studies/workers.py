"""Run samples on local cores or on a Dask cluster, yielding each as it finishes."""

from collections.abc import Callable, Generator

import joblib

from .sampling import Sample

Task = Callable[[int], Sample]


def on_local_cores(
    task: Task, indices: list[int], workers: int | None
) -> Generator[Sample, None, None]:
    jobs = 1 if len(indices) == 1 else workers or joblib.cpu_count()
    parallel = joblib.Parallel(
        jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    yield from parallel(joblib.delayed(task)(k) for k in indices)


def on_cluster(task: Task, indices: list[int], scheduler: str) -> Generator[Sample, None, None]:
    try:
        from distributed import Client, as_completed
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
        for future in as_completed(client.map(task, indices, pure=False), loop=client.loop):
            yield future.result()
