"""What a kernel is written with: its decorators, and the packs of `simd`.

Under NUMBA_DISABLE_JIT=1 the same kernels run uncompiled, on the stand-ins of `simd_plain`.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from . import simd, simd_plain

COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
WIDTH = simd.WIDTH

_packs: Any = simd if COMPILED else simd_plain
lanes, lane_sum, all_below = _packs.lanes, _packs.lane_sum, _packs.all_below
complex_pack, conj, abs2 = _packs.complex_pack, _packs.conj, _packs.abs2
fabs, rint, times_i = _packs.fabs, _packs.rint, _packs.times_i
planar, set_planar = _packs.planar, _packs.set_planar
from_next_lane, from_previous_lane = _packs.from_next_lane, _packs.from_previous_lane
flush_subnormals, restore_subnormals = _packs.flush_subnormals, _packs.restore_subnormals

inline = numba.njit(**simd.INLINE)


def _digest_of_shared_code() -> str:
    """Of every file whose code is compiled into the kernels of other files."""
    package = Path(__file__).parents[1]
    sources = [path.read_bytes() for path in sorted(package.rglob("*.py"))]
    shared = [source for source in sources if b"@inline" in source or b"@intrinsic" in source]
    return hashlib.sha256(b"".join(shared)).hexdigest()[:8]


_SHARED_CODE = _digest_of_shared_code()


def kernel(function: Callable[..., Any]) -> Any:
    if not COMPILED:
        return np.errstate(all="ignore")(function)  # the solver reports a blow-up itself
    # Numba's cache watches only the function's own file, but is named after the function.
    function.__qualname__ += f"_{_SHARED_CODE}"
    # No kernel allocates, and counting references to its arrays is a third of a call's cost.
    options: Any = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(function, **options)


_compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}


def bound(kernel: Any, *arguments: Any) -> Callable[[], Any]:
    """A call to make many times, without Numba's look at the arguments' types in each."""
    if not COMPILED:
        return partial(kernel, *arguments)
    key = (
        kernel,
        *[
            (a.dtype, a.ndim, a.flags.carray) if type(a) is np.ndarray else type(a)
            for a in arguments
        ],
    )
    if key not in _compiled:
        _compiled[key] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return partial(_compiled[key], *arguments)
