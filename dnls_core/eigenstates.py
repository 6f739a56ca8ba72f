"""The eigenstates of -∂² + ξ, found once for each potential of a problem."""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .backend.fourier import Workspace
from .backend.kernels import WIDTH
from .domains import Domain
from .inputs.checks import Array
from .inputs.printing import extent, summary
from .problem import Problem

# The cost is n³ to start and n² a step: at this size, seconds and milliseconds.
MOST_POINTS = 4096
BLOCK = 4
# Where ξ passes so many times the grid's largest kinetic energy, its rounding would swamp the low
# levels. Hardly any wave enters there, so those points are diagonalised apart from the rest.
WALL = 1e6
KEPT_BYTES = 1e9  # for one problem; the rest of a larger batch is diagonalised anew


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """What :func:`spectrum` returns. A batch of potentials adds a first axis to both arrays.

    Attributes:
        energies: The ``n`` eigenvalues, ascending.
        states: The eigenstates, one a row. Each is real, of mass 1, and has its largest value
            positive; of two that tie, as in an odd state, the one on the right.
    """

    energies: Array
    states: Array

    def __repr__(self) -> str:
        return summary(
            self, energies=extent(self.energies), states=f"shape {self.states.shape}"
        )


def spectrum(problem: Problem) -> Spectrum:
    """The eigenstates of ``-∂² + ξ`` on the problem's grid, of at most 4096 points.

    The nonlinearity and the absorption play no part. On a torus, only states well below the
    grid's highest energy ``(π/h)²`` approximate those of the continuum.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"spectrum needs a Problem, not {type(problem).__name__}")
    if reason := too_large(problem):
        raise ValueError(f"spectrum {reason}")
    n, shape = problem.domain.n, problem.potential.shape
    bases = eigenbases(problem)
    states = np.array([_rows(*basis)[:n, :n] for basis in bases])
    tied = np.abs(states) >= (1 - 1e-6) * np.abs(states).max(-1, keepdims=True)
    peaks = np.take_along_axis(states, n - 1 - tied[..., ::-1].argmax(-1, keepdims=True), -1)
    states *= np.sign(peaks) / np.sqrt(problem.domain.spacing)
    return Spectrum(np.reshape([e[:n] for e, _ in bases], shape), states.reshape(*shape, n))


def too_large(problem: Problem) -> str | None:
    if problem.domain.n <= MOST_POINTS:
        return None
    return (
        f"diagonalises a dense matrix, so it takes at most {MOST_POINTS} points, not "
        f"{problem.domain.n}: coarsen the potential with potentials.truncate, or solve with 'etdrk4'"
    )


# Energies, and orthonormal vectors, padded with zeros like a workspace's rows. The packs of BLOCK
# vectors alternate in memory, in the order in which a step reads them.
Basis = tuple[Array, Array]


def eigenbases(problem: Problem) -> list[Basis]:
    """One for each potential. Equal potentials share theirs, for as long as the problem lives."""
    known = problem._eigenbases
    passing: dict[bytes, Basis] = {}
    bases = []
    for xi in np.atleast_2d(problem.potential):
        key = hashlib.sha256(xi).digest()
        if key not in known and key not in passing:
            room = 8 * xi.size**2 * (len(known) + 1) <= KEPT_BYTES
            (known if room else passing)[key] = _diagonalise(problem.domain, xi)
        bases.append(known.get(key) or passing[key])
    return bases


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _heights(domain: Domain, xi: Array) -> Array:
    """Above 1, a point lies in a wall."""
    size = np.abs(xi)
    return (size - size.min()) / (WALL * np.abs(domain.dispersion).max() + 1e-100)


def largest_energy(problem: Problem) -> float:
    """The low eigenvalues are good to the rounding of this one."""
    band, heights = (
        np.abs(problem.domain.dispersion).max(),
        _heights(problem.domain, problem.potential),
    )
    # To cut off a wall errs the less, the higher it is.
    worst = np.minimum(heights, 1 / np.maximum(heights, 1)).max()
    return float(band * (1 + WALL * worst) + np.abs(problem.potential).min())


def _in_two_parts(matrix: Array, wall: Array) -> tuple[Array, Array]:
    energies, columns = np.zeros(len(wall)), np.zeros_like(matrix)
    for part in (wall, ~wall):
        energies[part], columns[np.ix_(part, part)] = np.linalg.eigh(matrix[np.ix_(part, part)])
    order = np.argsort(energies, kind="stable")
    return energies[order], columns[:, order]


def _diagonalise(domain: Domain, xi: Array) -> Basis:
    n = domain.n
    kinetic = np.fft.ifft(domain.dispersion).real
    matrix = np.lib.stride_tricks.sliding_window_view(np.tile(kinetic, 2), n)[n:0:-1].copy()
    matrix[np.diag_indices(n)] += xi
    # On one thread the bits do not depend on the number of cores, though they do on the
    # processor, whose BLAS kernels differ by some 1e-12. It also leaves a study its cores.
    with _thread_pools().limit(limits=1, user_api="blas"):
        wall = _heights(domain, xi) > 1
        energies, columns = (
            _in_two_parts(matrix, wall) if wall.any() else np.linalg.eigh(matrix)
        )
    space = Workspace(1, n)
    vectors = space.array(0.0, rows=space.padded_n)
    vectors[:n, :n] = columns.T
    blocks = vectors.reshape(len(vectors) // BLOCK, BLOCK, -1, WIDTH)
    vectors.reshape(-1)[:] = blocks.swapaxes(1, 2).ravel().copy()
    return space.array(energies)[0], vectors.reshape(-1, WIDTH)


def _rows(energies: Array, packs: Array) -> Array:
    size = len(energies)
    return packs.reshape(size // BLOCK, -1, BLOCK, WIDTH).swapaxes(1, 2).reshape(size, size)
