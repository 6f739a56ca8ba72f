"""Run every benchmark and write book/performance.json. Needs Linux and an idle machine.

Names on the command line, such as `two_cores`, repeat only those.
"""

import json
import os
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dnls_core as dnls
from dnls_core.studies.provenance import hardware, versions

from . import processes


def main() -> None:
    peers = ", ".join(f"{name} {version(name)}" for name in ("jax", "pygpe", "rkstiff"))
    cores = os.sched_getaffinity(0)
    path, chosen = Path(__file__).parents[1] / "book" / "performance.json", sys.argv[1:]
    data = json.loads(path.read_text())
    known = []
    data["versions"] = f"{versions()}, {peers}"

    def measure(name: str, benchmark: Callable[[], Any]) -> None:
        known.append(name)
        if name in chosen or not chosen:
            print(name, flush=True)
            data[name] = benchmark()
            data["hardware"][name] = f"{hardware()}, {len(cores)} cores"
            path.write_text(json.dumps(data, indent=1) + "\n")

    measure("two_cores", processes.two_cores)
    os.sched_setaffinity(0, {max(cores)})
    from . import accuracy, lattice, speed  # JAX sizes its thread pool on import

    measure("jax_compilation", speed.jax_compilation)
    warnings.simplefilter("ignore", dnls.AccuracyWarning)  # long steps are part of the sweep
    measure("peers", speed.against_peers)
    floor = {2**8: 20000, 2**10: 8000, 2**13: 2000, 2**16: 500}, ["strang", "fd", "sewi", "lri"]
    measure("floor", lambda: speed.against_ffts(*floor))
    measure("profile", lambda: speed.profile(*floor))
    growth_steps = {2**p: max(20, min(4000, 2 ** (23 - p))) for p in range(6, 21, 2)}
    measure(
        "growth_in_n", lambda: speed.against_ffts(growth_steps, ["strang", "lri"], rounds=2)
    )
    measure("growth_in_samples", speed.growth_in_samples)
    measure("watching", speed.watching)
    measure("rough_potentials", accuracy.rough_potentials)
    measure("tolerances", accuracy.tolerances)
    measure("stencil", lattice.against_fft)
    measure("mass_drift", lattice.mass_drift)
    measure("three_part", lattice.race)
    measure("start_up", processes.start_up)
    measure("memory", processes.memory)

    if unknown := set(chosen) - set(known):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(known)}")
    print(f"wrote {path}")


if __name__ == "__main__":
    main()
