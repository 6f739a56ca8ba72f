"""Execute notebooks side by side, and only those whose outputs could have changed."""

import hashlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import joblib
import nbformat

from ..sources import RESULTS, topic
from . import local_imports
from .execution import execute, normalised

CACHE = Path("_build") / "executed"
_PACKAGE = Path(__file__).parents[2]


def _hash(files: Sequence[Path], *values: Any) -> str:
    total = hashlib.sha256(json.dumps(values, sort_keys=True, default=repr).encode())
    for file in files:
        total.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    return total.hexdigest()


def _code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _software() -> str:
    installed = sorted(
        str(getattr(d, "_path", d.name)) for d in distributions()
    )  # with versions
    settings = {
        k: v
        for k, v in os.environ.items()
        if k.startswith(("DNLS_FFT", "NUMBA_DISABLE", "PYTHONPATH"))
    }
    return _hash(sorted(_PACKAGE.rglob("*.py")), sys.version, installed, settings)


def _key(
    path: Path, parameters: Mapping[str, Any], variables: Mapping[str, str], software: str
) -> str:
    """All that the outputs depend on. Prose and captions are not part of it."""
    cells = _code_cells(nbformat.read(path, as_version=4))
    steering = {"parameters", "skip-execution"}
    code = [[c.source, sorted(steering & set(c.metadata.get("tags", [])))] for c in cells]
    results = Path(variables.get("DNLS_RESULTS") or RESULTS)
    data = [*results.glob(f"{topic(path)}-*.nc"), *path.parent.glob(f"{path.stem}.json")]
    return _hash(sorted(data), code, parameters, variables, software)


def _cached(path: Path) -> Any:
    try:
        return nbformat.read(CACHE / path.name, as_version=4)
    except (OSError, ValueError):  # missing, or cut short
        return nbformat.v4.new_notebook()


def _with_outputs(path: Path, executed: Any) -> Any:
    notebook = normalised(nbformat.read(path, as_version=4))
    for cell, old in zip(_code_cells(notebook), _code_cells(executed), strict=True):
        cell.outputs = old.outputs
    notebook.metadata["dnls"] = executed.metadata["dnls"]
    return notebook


def _run(
    path: Path, parameters: Mapping[str, Any], variables: Mapping[str, str]
) -> tuple[Path, Any, float, dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        listing = Path(folder, "imports.json")
        listing.write_text("{}")
        variables = {**variables, local_imports.VARIABLE: str(listing)}
        notebook, seconds = execute(path, parameters, variables, announce=False)
        return path, notebook, seconds, json.loads(listing.read_text(encoding="utf-8"))


def executed(
    paths: Sequence[Path],
    parameters: Mapping[str, Any],
    variables: Mapping[str, str],
    fresh: bool,
) -> Iterator[tuple[Path, Any]]:
    """Each notebook with its outputs, in any order."""
    software = _software()
    keys = {path: _key(path, parameters, variables, software) for path in paths}
    before, stale = {}, []
    for path in paths:
        old = _cached(path)
        before[path] = old.metadata.get("dnls", {})
        imports = old.metadata.get("imports", {})
        edited = any(local_imports.file_hash(file) != imports[file] for file in imports)
        if not (fresh or edited) and before[path].get("key") == keys[path]:
            yield path, _with_outputs(path, old)
        else:
            stale.append(path)
    jobs = max(1, min(len(stale), joblib.cpu_count()))
    without = ", without their assertions" if stale and variables.get("DNLS_SAMPLES") else ""
    print(
        f"{len(paths) - len(stale)} notebooks are unchanged; executing {len(stale)}{without}",
        flush=True,
    )

    # The longest first, so that none is left to run alone. The cores are then all taken.
    stale.sort(key=lambda path: -before[path].get("seconds", 0))
    variables = {**variables, **({"LOKY_MAX_CPU_COUNT": "1"} if jobs > 1 else {})}
    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    tasks = (joblib.delayed(_run)(path, parameters, variables) for path in stale)
    for count, (path, notebook, seconds, imports) in enumerate(parallel(tasks), start=1):
        print(f"[{count}/{len(stale)}] {path.name}, {seconds:.0f} s", flush=True)
        record = {
            "profile": parameters["profile"],
            "seconds": round(seconds),
            "key": keys[path],
        }
        notebook.metadata.update(dnls=record, imports=imports)
        CACHE.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, CACHE / path.name)
        del notebook.metadata["imports"]  # these paths are not for the site
        yield path, notebook
