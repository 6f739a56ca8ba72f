"""Describe the software and the machine that compute a result."""

import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ..backend.fourier import backend


@cache
def versions() -> str:
    packages = dict.fromkeys(["dnls-core", "numpy", "scipy", "numba", "xarray", backend()])
    listed = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"Python {platform.python_version()}, {listed}"


@cache
def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    name = model[1] if model else platform.processor() or "unknown processor"
    return f"{name} ({platform.machine()}, {platform.system()})"
