"""The `dnls` command."""

import base64
import io
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from dnls_core import studies
from dnls_core.publish import sources
from dnls_core.publish.command import cli, output_folder, recompute, site
from dnls_core.publish.sources import ROOT, BookError, notebooks


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["book", "--profile", "papr"], "invalid choice: 'papr'"),
        (["book", "-p", "sead", "1"], "unknown parameter 'sead'.*seed"),
        (["book", "99"], "unknown chapter '99'.*01_model"),
        (["compute", "--samples", "0"], "positive integer"),
    ],
)
def test_the_command_refuses(arguments, message, capsys):
    with pytest.raises(SystemExit) as exit:
        sys.exit(cli.main(arguments))
    assert exit.value.code
    assert re.search(message, capsys.readouterr().err)


TINY = """
from dnls_core import studies
from dnls_core.publish.chapter import Chapter
chapter = Chapter("tiny", profile, {"quick": {"samples": 1}, "paper": {"samples": 2}})
def measure(rng, solve):
    return {"value": scale * rng.random()}
data = studies.ensemble(measure, workers=1, **chapter.study("draws"))
"""


@pytest.fixture
def tiny_book(tmp_path, monkeypatch):
    """A book of one chapter in place of the real one. Returns a function that writes it."""
    for name in ("notebooks", "book/_static", "results"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: notebooks/01_tiny\n")
    for module in (sources, site):
        monkeypatch.setattr(module, "ROOT", tmp_path)
    for module in (cli, recompute):
        monkeypatch.setattr(module, "RESULTS", tmp_path / "results")
    monkeypatch.chdir(tmp_path)

    def write(code, prose="", scale=1):
        parameters = new_code_cell(
            f"profile = 'quick'\nscale = {scale}", metadata={"tags": ["parameters"]}
        )
        cells = [new_markdown_cell(f"# Tiny\n{prose}"), parameters, new_code_cell(code)]
        nbformat.write(new_notebook(cells=cells), tmp_path / "notebooks" / "01_tiny.ipynb")

    return write


def test_a_failure_names_the_notebook_and_the_cell(tiny_book, capsys):
    tiny_book("1 / scale")
    assert cli.main(["book", "-p", "scale", "0"]) == 1
    assert re.search(
        "01_tiny.ipynb failed in cell 3.*ZeroDivisionError", capsys.readouterr().err, re.S
    )


def test_a_warning_fails_the_build(tiny_book, capsys):
    tiny_book("1", prose="See {ref}`nowhere`.")
    assert cli.main(["book"]) == 1
    assert "nowhere" in capsys.readouterr().err


def test_refreshing_twice_gives_the_same_bytes(tiny_book):
    tiny_book("scale + 1")
    contents = []
    for _ in range(2):
        assert cli.main(["refresh"]) == 0
        contents.append(notebooks()[0].read_bytes())
    assert contents[0] == contents[1]


def test_repository_links_come_from_the_environment(monkeypatch):
    monkeypatch.delenv("DNLS_REPOSITORY_URL", raising=False)
    assert "repository" not in yaml.safe_load(site.configuration())
    monkeypatch.setenv("DNLS_REPOSITORY_URL", "https://example.org/a/b")
    assert (
        yaml.safe_load(site.configuration())["repository"]["url"] == "https://example.org/a/b"
    )


def test_stored_results_from_missing_to_stale(tiny_book, tmp_path, capsys):
    tiny_book(TINY)
    assert cli.main(["book"]) == 1
    assert "`dnls compute tiny`" in capsys.readouterr().err
    assert not list((tmp_path / "results").iterdir())

    assert cli.main(["compute"]) == cli.main(["reproduce"]) == 0
    assert re.search(r"tiny-draws.nc +2 samples, difference 0.0e\+00", capsys.readouterr().out)

    tiny_book(TINY, scale=2)
    assert cli.main(["book", "--profile", "paper"]) == 1
    assert re.search("tiny-draws.nc is stale.*--replace", capsys.readouterr().err, re.S)
    assert cli.main(["book", "--profile", "quick"]) == 0
    assert cli.main(["verify"]) == 1
    assert "differ by more than" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("recorded", "change", "agrees"),
    [
        ({}, 1e-4, False),
        ({"tolerance": 1e-3}, 1e-4, True),
        ({"tolerance": 1e-3}, 1e-2, False),
    ],
)
def test_a_study_may_record_its_tolerance(tmp_path, monkeypatch, recorded, change, agrees):
    monkeypatch.setattr(recompute, "RESULTS", tmp_path / "old")
    for folder, value in [("old", 1.0), ("new", 1 + change)]:
        studies.ensemble(
            lambda rng, solve, value=value: {"value": value},
            samples=1,
            seed=0,
            workers=1,
            parameters=recorded,
            store=tmp_path / folder / "a.nc",
        )
    assert recompute._agrees(tmp_path / "new" / "a.nc") == agrees


def test_verify_goes_on_past_a_chapter_that_fails(tiny_book, tmp_path, capsys):
    tiny_book(TINY)
    assert cli.main(["compute"]) == 0
    broken = new_notebook(cells=[new_code_cell("1 / 0  # chapter.study(")])
    nbformat.write(broken, tmp_path / "notebooks" / "00_broken.ipynb")
    shutil.copy(tmp_path / "results/tiny-draws.nc", tmp_path / "results/broken-draws.nc")
    assert cli.main(["verify"]) == 1
    printed = capsys.readouterr()
    assert re.search(r"tiny-draws.nc +1 samples, difference 0.0e\+00", printed.out)
    assert re.search("ZeroDivisionError.*broken-draws.nc +not computed", printed.out, re.S)
    assert "00_broken.ipynb failed, broken-draws.nc\n" in printed.err


def test_a_sample_cap_skips_the_assertions_of_a_chapter(tiny_book, tmp_path, capsys):
    later = tmp_path / "later"
    tiny_book(f"for _ in [0]:\n    assert False\nopen({str(later)!r}, 'w')  # chapter.study(")
    assert cli.main(["compute", "--samples", "1"]) == 0
    assert "without its assertions" in capsys.readouterr().out and later.exists()
    assert cli.main(["compute"]) == 1
    assert "AssertionError" in capsys.readouterr().err


@pytest.mark.parametrize("mode", ["keep", "adopt", "replace", "resume"])
def test_compute_hands_its_mode_to_the_chapter(tiny_book, monkeypatch, mode):
    tiny_book(TINY)
    seen = []
    monkeypatch.setattr(recompute, "execute", lambda *args, **_: seen.append(args[2]))
    assert cli.main(["compute"] + [f"--{mode}"] * (mode != "resume")) == 0
    assert [variables["DNLS_MODE"] for variables in seen] == [mode]


def test_a_strangers_site_is_refused_before_any_work(tiny_book, tmp_path, capsys):
    tiny_book("1")
    (tmp_path / "index.html").write_text("my home page")
    assert cli.main(["book", "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr()
    assert "index.html was not written by" in printed.err and not printed.out
    assert (tmp_path / "index.html").read_text() == "my home page"


def test_a_build_overwrites_only_what_a_build_wrote(tmp_path):
    built, out = tmp_path / "built", tmp_path / "out"
    for folder in (built, out):
        (folder / "pages").mkdir(parents=True)
    (out / "CNAME").write_text("mine")
    for text in ("first", "second"):
        for name in ("index.html", "pages/a.html"):
            (built / name).write_text(text)
        output_folder.install(built, out)
        assert (out / "pages/a.html").read_text() == text

    (out / "pages/a.html").write_text("mine")
    (built / "index.html").write_text("third")
    with pytest.raises(BookError, match="a.html was not written by"):
        output_folder.install(built, out)
    texts = [(out / name).read_text() for name in ("CNAME", "pages/a.html", "index.html")]
    assert texts == ["mine", "mine", "second"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interrupt_takes_one_line(tiny_book, tmp_path):
    started = tmp_path / "started"
    tiny_book(f"# chapter.study(\nimport time\nopen({str(started)!r}, 'w')\ntime.sleep(100)")
    program = (
        "import pathlib, signal, sys; from dnls_core.publish import sources; "
        "from dnls_core.publish.command import cli; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "sources.ROOT = pathlib.Path.cwd(); sys.exit(cli.main(['reproduce']))"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == b"dnls: interrupted\n"
    assert process.returncode == 130


def test_a_committed_picture_keeps_its_looks_in_fewer_bytes():
    figure, full = Figure(), io.BytesIO()
    figure.subplots().plot(np.sin(np.arange(99)))
    figure.savefig(full, format="png")
    output = new_output(
        "display_data", {"image/png": base64.b64encode(full.getvalue()).decode()}
    )
    site.shrink_pictures(new_notebook(cells=[new_code_cell(outputs=[output])]))
    small = io.BytesIO(base64.b64decode(output.data["image/png"]))
    before, after = (np.array(Image.open(file).convert("RGB"), float) for file in (full, small))
    assert np.abs(after - before).mean() < 1
    assert len(small.getvalue()) < len(full.getvalue())
    assert Image.open(small).mode == "P"
