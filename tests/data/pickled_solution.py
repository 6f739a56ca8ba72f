"""The run behind solution-*.pickle. Each release wrote its file by running this one."""

import pickle
import sys
from pathlib import Path

import numpy as np

import dnls_core as dnls


def run(t_end, u0=np.cos):
    problem = dnls.Problem(dnls.Torus(32), np.sin, 1)
    return dnls.solve(problem, u0, t_end=t_end, dt=0.01, scheme="sewi")


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(run(0.5)))
