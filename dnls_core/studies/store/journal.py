"""One file a study: a netCDF dataset, and after it the samples that have not joined it yet.

A finished sample is appended, which costs the same however many came before. `rewrite` folds
those into the dataset and replaces the file atomically. Writers hold `locked`; readers need no
lock, because whatever they find is a whole dataset, whole entries, and at most a torn one.
"""

import io
import os
import shutil
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import xarray as xr
from filelock import FileLock

from ..results import MisfitError, Stack
from . import netcdf
from .netcdf import StoredResultError

# Before each appended sample: a mark, its index, and the length and CRC-32 of its netCDF bytes.
FRAME, MARK = struct.Struct(">4sQQI"), b"dnls"
LARGEST_SAMPLE = 1e9  # bytes; netCDF-3 allows 2 GiB, and narrow integers grow in it


class Entry(NamedTuple):
    sample: int
    start: int
    length: int
    crc: int


class Contents(NamedTuple):
    attrs: dict[str, str]
    entries: list[Entry]
    end: int  # where the next entry belongs


def _borrowed(file: BinaryIO) -> BinaryIO:
    """The same file from its start, for a parser that closes what it is given."""
    file.seek(0)
    return open(file.fileno(), "rb", closefd=False)


def _bytes_of(file: BinaryIO, entry: Entry) -> bytes:
    file.seek(entry.start)
    return file.read(entry.length)


def _contents(file: BinaryIO, path: object) -> Contents:
    with _borrowed(file) as borrowed:
        attrs, end = netcdf.header(borrowed, path)
    entries, size = [], os.fstat(file.fileno()).st_size
    file.seek(end)
    while len(frame := file.read(FRAME.size)) == FRAME.size:
        mark, sample, length, crc = FRAME.unpack(frame)
        if mark != MARK or file.tell() + length > size:
            break
        entries.append(Entry(sample, file.tell(), length, crc))
        file.seek(length, os.SEEK_CUR)
    if entries and zlib.crc32(_bytes_of(file, entries[-1])) != entries[-1].crc:
        entries.pop()  # the power failed while it was written
    return Contents(attrs, entries, entries[-1].start + entries[-1].length if entries else end)


def _open(path: str | os.PathLike[str]) -> BinaryIO:
    if not Path(path).is_file():
        raise StoredResultError(f"{path} does not exist")
    return open(path, "rb", buffering=0)


def contents(path: Path) -> Contents:
    with _open(path) as file:
        return _contents(file, path)


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a stored study, with all the samples it has.

    Raises:
        StoredResultError: The file is missing, damaged, or from a later release.
    """
    with _open(path) as file:
        entries = _contents(file, path).entries
        with _borrowed(file) as borrowed:
            data = netcdf.read(borrowed, path)
        if not entries:
            return data
        attrs = data.attrs
        stack = Stack([*data["sample"].values, *(entry.sample for entry in entries)])
        stack.put(data)
        del data
        for entry in entries:
            # Only two writers can disagree. The sample counts as missing, and fails when rerun.
            with suppress(MisfitError):
                stack.put(netcdf.read(io.BytesIO(_bytes_of(file, entry)), path))
    data = stack.dataset()
    return data.assign_attrs(attrs | data.attrs)


def is_replaceable(path: Path) -> bool:
    """Whether the file is empty, or a study in a format that this release knows."""
    with _open(path) as file:
        version = netcdf.declared_format(file)
    return not path.stat().st_size or (version is not None and version <= netcdf.FORMAT_VERSION)


def _checked(data: xr.Dataset) -> bytes:
    content = bytes(netcdf.write(data))
    netcdf.read(io.BytesIO(content), "it")
    return content


def encoded(sample: xr.Dataset) -> bytes:
    """The netCDF bytes of a sample, which are known to read back as it is."""
    if sample.nbytes > LARGEST_SAMPLE:
        raise ValueError(
            f"a sample takes {sample.nbytes / 1e9:.3g} GB, and a store's limit is 1 GB a sample"
        )
    try:
        return _checked(sample)
    except (ValueError, TypeError) as error:
        for name in sample.data_vars:
            try:
                _checked(sample[[name]])
            except (ValueError, TypeError):
                break
        values = sample[name].values.ravel()
        held = {type(value).__name__ for value in values if values.dtype == object} - {"str"}
        reason = (
            f"it holds {min(held).removesuffix('Type')}, where a number or a string belongs"
            if held
            else "netCDF needs ASCII names, non-empty arrays of numbers or strings, real "
            "coordinates and plain attributes"
        )
        raise ValueError(f"result {name!r} cannot be stored: {reason}") from error


def check_storable(result: xr.Dataset) -> None:
    if result.data_vars:
        encoded(result.drop_attrs(deep=False).expand_dims(sample=[0]))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Exclude other writers, and leave no lock file behind."""
    lock = path.with_name(f".{path.name}.lock.tmp")
    while True:
        with lock.open("a") as before, FileLock(lock):
            # The last holder removes the file, and a lock on a removed file excludes nobody.
            try:
                current = os.path.samestat(os.fstat(before.fileno()), lock.stat())
            except FileNotFoundError:
                current = False
            if current:
                try:
                    yield
                finally:
                    with suppress(OSError):  # Windows cannot remove an open file
                        lock.unlink()
                return


def append(path: Path, end: int, sample: int, content: bytes) -> int:
    """Write an entry at `end`, over any torn one, and return the new end."""
    with path.open("r+b") as file:
        file.truncate(end)
        file.seek(end)
        file.write(FRAME.pack(MARK, sample, len(content), zlib.crc32(content)))
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        return file.tell()


def rewrite(path: Path, attrs: dict[str, Any], data: xr.Dataset | None = None) -> xr.Dataset:
    """Replace the file by `data`, or by all its own samples, with `attrs` laid over its own."""
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        netcdf.write((load(path) if data is None else data).assign_attrs(attrs), temporary)
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        written = load(temporary)  # never replace a good file with one that cannot be read
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    return written
