"""Execute a notebook with papermill, and strip what differs from run to run."""

import ast
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError

from ..sources import BookError, topic
from . import local_imports, no_assertions

# Papermill reads a parameters cell line by line, and complains of a table over several.
logging.getLogger("papermill").setLevel(logging.ERROR)


def parameter_names(path: Path) -> set[str]:
    cells = nbformat.read(path, as_version=4).cells
    source = "\n".join(c.source for c in cells if "parameters" in c.metadata.get("tags", []))
    assigned = [node for node in ast.parse(source).body if isinstance(node, ast.Assign)]
    return {name.id for node in assigned for name in node.targets if isinstance(name, ast.Name)}


def check_parameters(paths: Sequence[Path], parameters: Mapping[str, Any]) -> None:
    """Papermill itself only warns of a misspelt name."""
    known = set().union(*map(parameter_names, paths))
    for name in parameters.keys() - known:
        raise BookError(f"unknown parameter {name!r}; choose from {', '.join(sorted(known))}")


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = os.environ.copy()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def execute(
    path: Path,
    parameters: Mapping[str, Any],
    variables: Mapping[str, str] | None = None,
    show_progress: bool = False,
    announce: bool = True,
) -> tuple[Any, float]:
    """The executed notebook and its run time. `variables` go to the kernel's environment."""
    arguments = ["--IPKernelApp.log_level=CRITICAL"]
    # A chapter's assertions are about its full sample counts.
    if capped := bool((variables or {}).get("DNLS_SAMPLES")):
        arguments.append(f"--ext={no_assertions.__name__}")
    if local_imports.VARIABLE in (variables or {}):
        arguments.append(f"--InteractiveShellApp.extensions={local_imports.__name__}")
    if announce:
        print(
            f"executing {path.name}{', without its assertions' if capped else ''}", flush=True
        )
    # A cluster without workers would otherwise keep the command waiting in silence.
    show_errors = show_progress or parameters.get("scheduler")
    names, started = parameter_names(path), time.perf_counter()
    quiet = {} if show_progress else {"TQDM_DISABLE": "1"}
    with tempfile.TemporaryDirectory() as folder, _environment({**quiet, **(variables or {})}):
        try:
            notebook = papermill.execute_notebook(
                str(path),
                os.path.join(folder, path.name),
                parameters={name: value for name, value in parameters.items() if name in names},
                kernel_name="python3",
                language="python",
                # A chapter may write files; a page of book/ reads the data beside it.
                cwd=folder if path.parent.name == "notebooks" else str(path.parent),
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr if show_errors else None,
                extra_arguments=arguments,
            )
        except papermill.PapermillExecutionError as error:
            cells = nbformat.read(os.path.join(folder, path.name), as_version=4).cells
            raise BookError(_explain(path, cells, error)) from None
        except KeyboardInterrupt:
            # At exit, asyncio would print the traceback of the cell that was running.
            logging.getLogger("asyncio").setLevel(logging.CRITICAL)
            raise
        except DeadKernelError:
            raise BookError(
                f"{path.name}: the kernel died, perhaps for lack of memory"
            ) from None
    return normalised(notebook), time.perf_counter() - started


def _is_authored(cell: Any) -> bool:
    added = {"injected-parameters", "papermill-error-cell-tag"}
    return not added & set(cell.metadata.get("tags", []))


def _explain(path: Path, cells: list[Any], error: papermill.PapermillExecutionError) -> str:
    sources = [cell.source for cell in cells if _is_authored(cell)]
    place = (
        f"cell {sources.index(error.source) + 1}"
        if error.source in sources
        else "its parameters"
    )
    message = (
        f"{path.name} failed in {place}:\n\n{error.source}\n\n{error.ename}: {error.evalue}"
    )
    # Some exceptions can name the sample that raised them only in a note.
    note = re.search(r"sample \d+ failed.*", "\n".join(error.traceback))
    if note and " failed" not in error.evalue:
        message += f"\n{note[0]}"
    if error.ename == "StoredResultError":
        message += (
            f"\n\nCompute the stored results with `dnls compute {topic(path)}`, which may take "
            "hours; add --keep if your edit changes no result, or --replace to overwrite a "
            "stale or damaged study. With --profile quick, `dnls book` needs no stored results."
        )
    return message


def normalised(notebook: Any) -> Any:
    """Without the injected cell, a downloaded notebook runs in the quick profile."""
    notebook.cells = [cell for cell in notebook.cells if _is_authored(cell)]
    notebook.metadata = nbformat.from_dict(
        {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        }
    )
    count = 0
    for index, cell in enumerate(notebook.cells, start=1):
        cell.id = f"cell-{index}"
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
    return notebook
