"""One netCDF file a study, written atomically and checked when read."""

import hashlib
import io
import json
import os
import uuid
from pathlib import Path

import numpy as np
import xarray as xr

FORMAT_VERSION = 1
PART = "real_imag"  # netCDF has no complex numbers, so they get an axis of two parts


class StoredResultError(ValueError):
    """A stored result is missing, damaged, or the answer to another question."""


def _checksum(data: xr.Dataset) -> str:
    attributes = {name: str(value) for name, value in data.attrs.items() if name != "checksum"}
    total = hashlib.sha256(json.dumps(attributes, sort_keys=True).encode())
    for name in sorted(data.variables, key=str):
        variable = data.variables[name]
        total.update(json.dumps([name, variable.dims, variable.shape]).encode())
        if variable.dtype.kind in "biuf":
            total.update(variable.values.astype("<f8").tobytes())
        else:
            total.update(json.dumps(variable.values.tolist()).encode())
    return total.hexdigest()


def _encoded(data: xr.Dataset) -> bytes:
    data = data.drop_encoding()
    for name, array in list(data.data_vars.items()):
        if array.dtype.kind == "c":
            data[name] = xr.concat([array.real, array.imag], PART).transpose(..., PART)
        elif array.dtype.kind in "iu":
            data[name] = array.astype(np.int32 if np.abs(array.values).max() < 2**31 else float)
    # As text, because this netCDF format has no 64-bit integers.
    data.attrs = data.attrs | {
        "format_version": FORMAT_VERSION,
        "seed": str(data.attrs["seed"]),
    }
    data.attrs["checksum"] = _checksum(data)
    return bytes(data.to_netcdf(engine="scipy"))


def save(data: xr.Dataset, path: Path) -> None:
    content = _encoded(data)
    _decoded(content, path)  # never replace a good file with one that cannot be read
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a stored study, with all the samples it has.

    Raises:
        StoredResultError: The file is missing, damaged, or from a later release.
    """
    if not Path(path).is_file():
        raise StoredResultError(f"{path} does not exist")
    return _decoded(Path(path).read_bytes(), path)


def check_storable(data: xr.Dataset) -> None:
    for name in data.data_vars:
        try:
            alone = data[name].to_dataset().expand_dims(sample=[0])
            _decoded(_encoded(alone.assign_attrs(seed=0)), "it")
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"result {name!r} cannot be stored: netCDF needs ASCII names, non-empty arrays of "
                "numbers or strings, real coordinates and plain attributes"
            ) from error


def _decoded(raw: bytes, path: object) -> xr.Dataset:
    content = io.BytesIO(raw)
    try:
        data = xr.load_dataset(
            content, engine="scipy", decode_times=False, decode_timedelta=False
        )
        version, intact = (
            int(data.attrs["format_version"]),
            data.attrs["checksum"] == _checksum(data),
        )
    except Exception as error:  # the parser fails on bad bytes in many ways
        raise StoredResultError(f"{path} is damaged, or is not a stored study") from error
    if version > FORMAT_VERSION:
        raise StoredResultError(f"{path} has format {version}; it needs a later dnls_core")
    if not intact:
        raise StoredResultError(f"{path} is damaged: its contents do not match its checksum")

    for name, array in list(data.data_vars.items()):
        if PART in array.dims:
            parts = np.ascontiguousarray(array.values, float)
            data[name] = array.dims[:-1], parts.view(complex)[..., 0]
    # The file has 32-bit integers, in which a mode number's fourth power would overflow.
    for name, variable in list(data.variables.items()):
        if variable.dtype.kind == "i":
            data[name] = variable.astype(np.int64)
    del data.attrs["checksum"]
    data.attrs.update(format_version=version, seed=int(data.attrs["seed"]))
    return data.drop_encoding()
