"""Compute the paper profile's studies, and compare them with the committed ones."""

import json
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...studies import load
from ...studies.store.agreement import distance, tolerance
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


def compare(files: Sequence[Path]) -> list[str]:
    """Print how far each file lies from the committed one, and name those that differ."""
    different = []
    for file in files:
        if not (RESULTS / file.name).exists():
            print(f"{file.name:50} nothing committed")
            different.append(file.name)
            continue
        fresh = load(file)
        gap = distance(load(RESULTS / file.name), fresh)
        parameters = fresh.attrs["parameters"]
        chaotic = json.loads(parameters).get("chaotic")
        note = " (chaotic: equal only where rounding is the same)" if chaotic else ""
        print(f"{file.name:50} {fresh.sizes['sample']:4} samples, difference {gap:.1e}{note}")
        if not (gap <= tolerance(parameters) or (chaotic and np.isfinite(gap))):
            different.append(file.name)
    return different


def _require_agreement(different: list[str]) -> None:
    if different:
        raise BookError(f"differ by more than their tolerance: {', '.join(different)}")


def reproduce(chosen: Sequence[Path], parameters: Mapping[str, Any], folder: Path) -> None:
    if folder.resolve() == RESULTS.resolve():
        raise BookError(
            "the committed results cannot be compared with themselves; choose another --out"
        )
    compute(chosen, parameters, folder)
    _require_agreement(compare(_stored(folder, chosen)))


def _seconds_a_sample(file: Path) -> float:
    data = load(file)
    return float(data.attrs["cpu_seconds"] / data.sizes["sample"])


def verify(chosen: Sequence[Path], parameters: Mapping[str, Any], max_seconds: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        slow = [
            file for file in _stored(RESULTS, chosen) if _seconds_a_sample(file) > max_seconds
        ]
        for file in slow:
            shutil.copyfile(file, folder / file.name)  # so that its notebook finds it done
        compute(chosen, parameters, folder, samples=1)
        for file in slow:
            print(f"{file.name:50} not recomputed: {_seconds_a_sample(file):.0f} s a sample")
            (folder / file.name).unlink()
        _require_agreement(compare(_stored(folder, chosen)))
