"""Stage the sources with freshly executed notebooks, and run Jupyter Book on them."""

import base64
import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
import yaml
from PIL import Image

from ..sources import ROOT, BookError
from . import output_folder, reuse


def configuration() -> str:
    """_config.yml, with repository and Binder links if the environment gives an address."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    if url := os.environ.get("DNLS_REPOSITORY_URL"):
        config["repository"] = {"url": url, "branch": os.environ.get("DNLS_BRANCH", "main")}
        config["html"]["use_repository_button"] = True
        config["launch_buttons"]["binderhub_url"] = os.environ.get("DNLS_BINDER_URL", "")
    return yaml.safe_dump(config)


def save(notebook: Any, path: Path) -> None:
    """Write a notebook, and each figure tagged `front-page...` as a picture of that name."""
    nbformat.write(notebook, path)
    for cell in notebook.cells:
        for tag in cell.metadata.get("tags", []):
            if tag.startswith("front-page"):
                picture = base64.b64decode(cell.outputs[-1].data["image/png"])
                (path.parents[1] / "book" / "_static" / f"{tag}.png").write_bytes(picture)


def shrink_pictures(notebook: Any) -> None:
    """To 256 colours and a third of the size, because git keeps every committed version."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if picture := output.get("data", {}).get("image/png"):
                image, smaller = Image.open(io.BytesIO(base64.b64decode(picture))), io.BytesIO()
                image.convert("RGB").quantize().save(smaller, "png", optimize=True)
                output.data["image/png"] = base64.b64encode(smaller.getvalue()).decode()


def build(
    chosen: Sequence[Path],
    parameters: Mapping[str, Any],
    variables: Mapping[str, str],
    out: Path,
    fresh: bool = False,
) -> None:
    """Notebooks that are not `chosen` keep their committed outputs, so every link works."""
    out.mkdir(parents=True, exist_ok=True)
    output_folder.check(out)
    with tempfile.TemporaryDirectory() as folder:
        stage = Path(folder)
        for name in ("book", "notebooks"):
            shutil.copytree(ROOT / name, stage / name, ignore=shutil.ignore_patterns(".*"))
        shutil.copyfile(ROOT / "_toc.yml", stage / "_toc.yml")
        (stage / "_config.yml").write_text(configuration(), encoding="utf-8")
        for path, notebook in reuse.executed(chosen, parameters, variables, fresh):
            save(notebook, stage / path.relative_to(ROOT))

        print("building the site", flush=True)
        jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        arguments = ["build", str(stage), "--warningiserror", "--keep-going", "--quiet"]
        run = subprocess.run(
            jupyter_book + arguments,
            capture_output=True,
            text=True,
            env={**os.environ, **variables},
        )
        if run.returncode:
            log = run.stderr.partition("Traceback (most")[0].strip() or run.stderr
            raise BookError("Jupyter Book failed:\n" + log.replace(f"{stage}{os.sep}", ""))
        output_folder.install(stage / "_build" / "html", out)
    print(f"the book is at {out / 'index.html'}")
