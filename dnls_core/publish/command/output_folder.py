"""Copy the built site into a folder, over nothing but what an earlier build put there."""

import hashlib
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..sources import BookError

MANIFEST = ".dnls-files"  # a line for each file written: its SHA-256, and its path


def _line(root: Path, name: Path) -> str:
    return f"{hashlib.sha256((root / name).read_bytes()).hexdigest()}  {name.as_posix()}"


def _listed(out: Path) -> set[str]:
    path = out / MANIFEST
    return set(path.read_text(encoding="utf-8").splitlines()) if path.is_file() else set()


def _is_unlisted_build(out: Path) -> bool:
    """The first release wrote no manifest."""
    index = out / "index.html"
    return (
        not (out / MANIFEST).exists()
        and (out / "_sources" / "notebooks" / "03_lri_derivation.ipynb").is_file()
        and index.is_file()
        and index.read_bytes().strip().startswith(b'<meta http-equiv="Refresh"')
    )


def check(out: Path, names: Iterable[Path] = (Path("index.html"),)) -> None:
    if _is_unlisted_build(out):
        return
    listed = _listed(out)
    for name in names:
        path = out / name
        if path.is_symlink() or (
            path.exists() and not (path.is_file() and _line(out, name) in listed)
        ):
            raise BookError(
                f"{path} was not written by `dnls book`, or has been edited, so nothing was "
                "overwritten; move it, or choose another --out"
            )


def install(built: Path, out: Path) -> None:
    names = [path.relative_to(built) for path in built.rglob("*") if path.is_file()]
    check(out, names)
    old = {_line(out, name) for name in names if (out / name).is_file()}
    new = _listed(out) - old | {_line(built, name) for name in names}
    # Both versions of a file are ours until the copy is complete.
    (out / MANIFEST).write_text("\n".join(sorted(old | new)), encoding="utf-8")
    shutil.copytree(built, out, dirs_exist_ok=True)
    (out / MANIFEST).write_text("\n".join(sorted(new)), encoding="utf-8")
