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

from ...studies import load
from ...studies.provenance import hardware, versions
from ..escaping import code, literal, without_html
from ..report import markdown_table, number
from ..sources import RESULTS
from ..verdicts import VERDICTS, badge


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
            [
                without_html(f"**{c['where']}.** {c['says']}"),
                without_html(c["measured"]),
                badge(c["verdict"], c["verdict"]),
            ]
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
    if not count:
        return "No claim was tested."
    full = all(_profile(notebook) == "paper" for notebook in notebooks)
    size = "at full size" if full else "at a small size, in part or whole"
    *first, last = (badge(name, f"{count[name]} {name}") for name in VERDICTS if count[name])
    counts = f"{', '.join(first)} and {last}" if first else last
    return f"Of {count.total()} claims tested {size}, we count {counts}."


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
    rows, unreadable, seconds = [], [], 0.0
    machines: set[str] = set()
    software: set[str] = set()
    for file in sorted(Path(os.environ.get("DNLS_RESULTS") or RESULTS).glob("*.nc")):
        try:
            data = load(file)
            samples, cost = data.sizes["sample"], float(data.attrs["cpu_seconds"])
            each = number(cost / samples)
            ran_on, ran_with = (str(data.attrs[key]) for key in ("hardware", "versions"))
        except (OSError, ValueError, KeyError):  # a chapter that needs the file has said why
            unreadable.append(code(file.name))
            continue
        rows.append([code(file.stem), samples, f"{cost:.0f}", each])
        seconds += cost
        machines.update(ran_on.splitlines())
        software.update(ran_with.splitlines())
    parts = ["There are no stored studies."]
    if rows:
        ran_on, ran_with = (literal("; ".join(sorted(lines))) for lines in (machines, software))
        parts = [
            f"The stored samples took {seconds / 3600:.1f} CPU hours on {ran_on}, with {ran_with}.",
            markdown_table(["study", "samples stored", "CPU seconds", "a sample"], rows),
        ]
    if unreadable:
        parts.append(f"Left out, as not readable as stored studies: {', '.join(unreadable)}.")
    return "\n\n".join(parts)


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
        # In one pass, so that nothing that was filled in is taken for a placeholder.
        source[0] = re.sub(
            r"(?m)^<!-- generated: (\w+) -->$|\{\{ (\w+)\.(\w+) \}\}",
            lambda m: TABLES[m[1]](root) if m[1] else literal(_glued(root, m[2], m[3])),
            source[0],
        )


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _fill)
    return {"parallel_read_safe": True}
