"""Compute the paper profile's studies, and compare them with the committed ones."""

import json
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from ...studies import load
from ...studies.store.agreement import difference, tolerance
from ..sources import RESULTS, BookError, topic
from .execution import execute


def compute(
    chosen: Sequence[Path],
    parameters: Mapping[str, Any],
    folder: Path,
    samples: int | None = None,
    mode: str = "resume",
) -> None:
    variables = {
        "DNLS_RESULTS": str(folder.resolve()),
        "DNLS_MODE": mode,
        "DNLS_SAMPLES": str(samples or ""),
    }
    for path in chosen:
        if "chapter.study(" in path.read_text(encoding="utf-8"):
            execute(path, {**parameters, "profile": "paper"}, variables, show_progress=True)


def _stored(folder: Path, chosen: Sequence[Path]) -> list[Path]:
    return [file for path in chosen for file in sorted(folder.glob(f"{topic(path)}-*.nc"))]


def _agrees(file: Path) -> bool:
    """Print how far a file lies from the committed one."""
    committed = RESULTS / file.name
    if not (committed.exists() and file.exists()):
        print(f"{file.name:50} {'nothing committed' if file.exists() else 'not computed'}")
        return False
    fresh = load(file)
    gap, words = difference(load(committed), fresh)
    parameters = fresh.attrs["parameters"]
    chaotic = json.loads(parameters).get("chaotic")
    note = " (chaotic: equal only where rounding is the same)" if chaotic else ""
    print(f"{file.name:50} {fresh.sizes['sample']:4} samples, {words}{note}", flush=True)
    return bool(gap <= tolerance(parameters) or (chaotic and np.isfinite(gap)))


def _attempt(path: Path, *arguments: Any) -> tuple[Path, str]:
    try:
        compute([path], *arguments)
    except BookError as error:
        return path, str(error)
    return path, ""


def _compare(
    attempts: Iterable[tuple[Path, str]], folder: Path, skipped: Collection[str] = ()
) -> None:
    """Report on each chapter as it ends, also if another has failed."""
    faults = []
    for path, failure in attempts:
        if failure:
            print(failure, flush=True)
            faults.append(f"{path.name} failed")
        names = {file.name for place in (RESULTS, folder) for file in _stored(place, [path])}
        for name in sorted(names.difference(skipped)):
            if not _agrees(folder / name):
                faults.append(name)
    if faults:
        raise BookError(f"missing, or differ by more than their tolerance: {', '.join(faults)}")


def reproduce(chosen: Sequence[Path], parameters: Mapping[str, Any], folder: Path) -> None:
    if folder.resolve() == RESULTS.resolve():
        raise BookError(
            "the committed results cannot be compared with themselves; choose another --out"
        )
    _compare((_attempt(path, parameters, folder) for path in chosen), folder)


def verify(chosen: Sequence[Path], parameters: Mapping[str, Any], max_seconds: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, skipped, work = Path(name), [], dict.fromkeys(chosen, 0.0)
        for path in chosen:
            for file in _stored(RESULTS, [path]):
                data = load(file)
                seconds = float(data.attrs["cpu_seconds"] / data.sizes["sample"])
                if seconds <= max_seconds:
                    work[path] += seconds
                    continue
                shutil.copyfile(file, folder / file.name)  # so that its notebook finds it done
                skipped.append(file.name)
                print(f"{file.name:50} not recomputed: {seconds:.1f} s a sample", flush=True)
        # One sample takes one core, so the chapters run side by side, the longest first.
        jobs = min(len(chosen), joblib.cpu_count())
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        order = sorted(chosen, key=work.__getitem__, reverse=True)
        attempts = parallel(joblib.delayed(_attempt)(p, parameters, folder, 1) for p in order)
        _compare(attempts, folder, skipped)
