"""A dataset as netCDF-3, with what that format lacks: complex numbers and 64-bit integers."""

import hashlib
import json
import re
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

FORMAT_VERSION = 3
PART = "real_imag"  # complex numbers get an axis of two parts
# SciPy writes a variable without dimensions over the second sample, so it gets this one.
SINGLE = "dnls_single"
# Attributes of a variable of wide integers: its type, and the bits that a float would lose.
DTYPE, LOW_BITS = "dnls_dtype", "dnls_low_bits"


class StoredResultError(ValueError):
    """A stored result is missing, damaged, or the answer to another question."""


def _checksum(data: xr.Dataset) -> str:
    attributes = {name: str(value) for name, value in data.attrs.items() if name != "checksum"}
    total = hashlib.sha256(json.dumps(attributes, sort_keys=True).encode())
    for name in sorted(data.variables, key=str):
        variable = data.variables[name]
        total.update(json.dumps([name, variable.dims, variable.shape]).encode())
        values = variable.values
        if variable.dtype.kind in "biuf":
            for row in values if values.ndim > 1 else [values]:  # no copy of the whole
                total.update(row.astype("<f8").tobytes())
        else:
            total.update(json.dumps(values.tolist()).encode())
        if LOW_BITS in variable.attrs:
            total.update(np.asarray(variable.attrs[LOW_BITS], "<i2").tobytes())
    return total.hexdigest()


def _narrowed(variable: xr.Variable) -> xr.Variable:
    dims, values, attrs = variable.dims, variable.values, dict(variable.attrs)
    if values.dtype.kind == "c":
        dims, values = (*dims, PART), values[..., None].view(values.real.dtype)
    elif values.dtype.kind in "iu":
        largest = max(int(values.max()), -int(values.min()))
        if largest < 2**31:
            values = values.astype(np.int32)
        else:
            attrs[DTYPE] = "uint64" if values.max() >= 2**63 else "int64"
            if largest >= 2**53:
                attrs[LOW_BITS] = np.ravel(values & 2047).astype(np.int16)
                values = values >> 11 << 11
            values = np.asarray(values, float)
    if not dims:
        dims, values = (SINGLE,), values[None]
    return xr.Variable(dims, values, attrs, encoding={"_FillValue": None})


def _widened(variable: xr.Variable) -> xr.Variable:
    dims, values, attrs = variable.dims, variable.values, dict(variable.attrs)
    if PART in dims:
        parts = np.ascontiguousarray(values, float)
        dims, values = dims[:-1], parts.view(complex)[..., 0]
    elif DTYPE in attrs:
        values = values.astype(attrs.pop(DTYPE))
        if LOW_BITS in attrs:
            values += np.reshape(attrs.pop(LOW_BITS), values.shape).astype(values.dtype)
    elif values.dtype.kind == "i":
        # In 32 bits a mode number's fourth power would overflow.
        values = values.astype(np.int64)
    if dims == (SINGLE,):
        dims, values = (), values[0]
    return xr.Variable(dims, values, attrs)


def _converted(data: xr.Dataset, convert: Any) -> xr.Dataset:
    return xr.Dataset(
        {name: convert(data.variables[name]) for name in data.data_vars},
        {name: convert(data.variables[name]) for name in data.coords},
    )


def write(data: xr.Dataset, target: Any = None) -> Any:
    """Write to the path `target`, or return the content if there is none."""
    if any(coordinate.dtype.kind == "c" for coordinate in data.coords.values()):
        raise ValueError("a coordinate is complex")
    encoded = _converted(data, _narrowed)
    # These two come first, so that even a truncated file can be told from a stranger's.
    encoded.attrs = {"format_version": 0, "checksum": ""} | data.attrs
    encoded.attrs["format_version"] = FORMAT_VERSION
    encoded.attrs.pop("constants", None)  # format 2's record of the code
    if "seed" in data.attrs:
        encoded.attrs["seed"] = str(data.attrs["seed"])  # as text, for it may have 64 bits
    encoded.attrs["checksum"] = _checksum(encoded)
    # Along an unlimited dimension, the limit of 2 GiB holds for a sample, not for a variable.
    return encoded.to_netcdf(target, engine="scipy", unlimited_dims=["sample"])


def _unreadable(path: object) -> StoredResultError:
    return StoredResultError(f"{path} is damaged, or is not a stored study")


def read(file: BinaryIO, path: object) -> xr.Dataset:
    """The dataset that `file` starts with. `path` is for messages."""
    try:
        data = xr.load_dataset(file, engine="scipy", decode_times=False, decode_timedelta=False)
        intact = data.attrs["checksum"] == _checksum(data)
    except MemoryError:
        raise
    except Exception as error:  # the parser fails on bad bytes in many ways
        raise _unreadable(path) from error
    if not intact:
        raise StoredResultError(f"{path} is damaged: its contents do not match its checksum")
    attrs = {name: value for name, value in data.attrs.items() if name != "checksum"}
    attrs["format_version"] = int(attrs["format_version"])
    if "seed" in attrs:
        attrs["seed"] = int(attrs["seed"])
    return _converted(data, _widened).assign_attrs(attrs)


def declared_format(file: BinaryIO) -> int | None:
    """The format of a study, even a damaged one; None for any other file.

    A dataset that a user derived from a study inherits its attributes, but not the checksum.
    """
    file.seek(0)
    start = file.read(2**24)
    version = re.search(rb"\x0eformat_version\0{5}\x04\0{3}\x01(.{4})", start, re.DOTALL)
    if start.startswith(b"CDF") and version and b"\x08checksum\0\0\0\x02\0\0\0\x40" in start:
        return int.from_bytes(version[1])
    return None


def header(file: BinaryIO, path: object) -> tuple[dict[str, str], int]:
    """A study's text attributes, and the byte at which its dataset ends. Reads no samples."""
    version = declared_format(file)
    if version is None:
        raise _unreadable(path)
    if version > FORMAT_VERSION:
        raise StoredResultError(f"{path} has format {version}; it needs a later dnls_core")
    file.seek(0)
    try:
        with netcdf_file(file, mmap=True) as parsed:
            texts = {k: v.decode() for k, v in vars(parsed).items() if isinstance(v, bytes)}
            shapes = [(v.isrec, v.shape, v.itemsize()) for v in parsed.variables.values()]
            end = file.tell()
    except Exception as error:
        raise _unreadable(path) from error
    if not texts.keys() >= {"seed", "parameters", "fingerprint"}:
        raise _unreadable(path)
    for by_sample, shape, itemsize in shapes:
        count, row = (shape[0], shape[1:]) if by_sample else (1, shape)
        size = itemsize * int(np.prod(row))
        end += count * (size + -size % 4)
    return texts, end
