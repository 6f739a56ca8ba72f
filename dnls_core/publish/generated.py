"""A Sphinx extension that puts the chapters' results into the prose pages.

`<!-- generated: NAME -->` becomes a table, and `{{ topic.key }}` a value that a chapter glued.
"""

import ast
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from ..studies import load
from ..studies.provenance import hardware, versions
from .report import markdown_table, number
from .sources import RESULTS


def _chapters(root: Path) -> Iterator[tuple[str, Any]]:
    """A link to each chapter from a page in book/, and its notebook."""
    for path in sorted(root.glob("notebooks/*.ipynb")):
        yield f"{{doc}}`../notebooks/{path.stem}`", nbformat.read(path, as_version=4)


def _outputs(notebook: Any) -> list[Any]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def _claims_in(notebook: Any) -> list[dict[str, str]]:
    outputs = _outputs(notebook)
    return [out.metadata["claim"] for out in outputs if "claim" in out.get("metadata", {})]


def _profile(notebook: Any) -> str:
    return str(notebook.metadata.get("dnls", {}).get("profile", "quick"))


def claims(root: Path) -> str:
    sections = []
    for link, notebook in _chapters(root):
        rows = [
            [f"**{c['where']}.** {c['says']}", c["measured"], f"**{c['verdict']}**"]
            for c in _claims_in(notebook)
        ]
        if rows:
            title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
            table = markdown_table(["the paper says", "we measure", "verdict"], rows)
            sections.append(
                f"## {title}\n\nFrom {link}, in the {_profile(notebook)} profile.\n\n{table}"
            )
    return "\n\n".join(sections)


def tally(root: Path) -> str:
    notebooks = [notebook for _, notebook in _chapters(root) if _claims_in(notebook)]
    count = Counter(
        claim["verdict"] for notebook in notebooks for claim in _claims_in(notebook)
    )
    profiles = " and ".join(sorted({_profile(notebook) for notebook in notebooks}))
    return (
        f"Of {count.total()} claims tested, **{count['reproduced']} are reproduced, "
        f"{count['partly reproduced']} partly, and {count['not reproduced']} not**, "
        f"at the sizes of the {profiles} profile."
    )


def run_times(root: Path) -> str:
    rows = [
        [
            link,
            _profile(notebook),
            notebook.metadata.get("dnls", {}).get("seconds", "not rerun"),
        ]
        for link, notebook in _chapters(root)
    ]
    table = markdown_table(["chapter", "profile", "seconds"], rows)
    return f"This site was built on {hardware()}, with {versions()}.\n\n{table}"


def stored_studies(root: Path) -> str:
    files = sorted(Path(os.environ.get("DNLS_RESULTS") or RESULTS).glob("*.nc"))
    studies = {file.stem: load(file) for file in files}
    rows = [
        [
            f"`{name}`",
            data.sizes["sample"],
            f"{data.cpu_seconds:.0f}",
            number(data.cpu_seconds / data.sizes["sample"]),
        ]
        for name, data in studies.items()
    ]
    machines, software = (
        "; ".join(
            sorted({line for data in studies.values() for line in data.attrs[key].splitlines()})
        )
        for key in ("hardware", "versions")
    )
    hours = sum(data.cpu_seconds for data in studies.values()) / 3600
    table = markdown_table(["study", "samples stored", "CPU seconds", "a sample"], rows)
    return f"The stored samples took {hours:.1f} CPU hours on {machines}, with {software}.\n\n{table}"


TABLES = {
    function.__name__: function for function in (claims, tally, run_times, stored_studies)
}


def _glued(root: Path, topic: str, key: str) -> str:
    (path,) = root.glob(f"notebooks/??_{topic}.ipynb")
    for output in _outputs(nbformat.read(path, as_version=4)):
        if output.get("metadata", {}).get("scrapbook", {}).get("name") == key:
            return str(ast.literal_eval(*output.data.values()))
    raise KeyError(f"{path.name} glues no value named {key!r}")


def _fill(app: Any, docname: str, source: list[str]) -> None:
    root = Path(app.srcdir)
    if Path(app.env.doc2path(docname)).suffix == ".md":
        text = re.sub(
            r"(?m)^<!-- generated: (\w+) -->$", lambda m: TABLES[m[1]](root), source[0]
        )
        source[0] = re.sub(r"\{\{ (\w+)\.(\w+) \}\}", lambda m: _glued(root, *m.groups()), text)


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
