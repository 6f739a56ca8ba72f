"""The lattice literature's three-part splitting, compiled.

The Hamiltonian is split into its local part A and the two halves B and C of the hopping term,
which move the real parts by the imaginary ones and back. Each flow is explicit. The step is
ABC's symmetric product, composed eleven times to sixth order (s11ABC6, arXiv 1812.01870).
It has the library's vectorised e^{iφ}, so that the race is between methods.
"""

import numpy as np

import dnls_core as dnls
from dnls_core.backend.fourier import Workspace
from dnls_core.backend.kernels import (
    WIDTH,
    abs2,
    conj,
    from_next_lane,
    from_previous_lane,
    inline,
    kernel,
    planar,
    set_planar,
    times_i,
)
from dnls_core.inputs.checks import Array
from dnls_core.schemes.special import cis

# Sofroniou and Spaletta's weights. `lattice.race` checks the order that they give.
_HALF = [
    0.21375583945878254555518066964857, 0.18329381407425713911385974425217,
    0.17692819473098943794898811709929, -0.44329082681170215849622829626258,
    0.11728560432865935385403585669136,
]  # fmt: skip
SIXTH_ORDER = np.array([*_HALF, 1 - 2 * sum(_HALF), *_HALF[::-1]])


@inline
def _hop(u: Array, rows: int, t: float, sign: float) -> None:
    """Add i·t times the neighbours' real (sign 1) or imaginary (sign -1) parts."""
    before, here = from_previous_lane(planar(u, rows - 1)), planar(u, 0)
    wrapped = from_next_lane(here)
    for r in range(rows):
        after = planar(u, r + 1) if r + 1 < rows else wrapped
        total = before + after
        set_planar(u, r, here + (0.5 * t) * times_i(total + sign * conj(total)))
        before, here = here, after


@kernel
def _advance(u: Array, turns: Array, kicks: Array, hops: Array, steps: int) -> None:
    rows = len(u)
    for _ in range(steps):
        for stage in range(len(hops)):
            for r in range(rows):
                w = planar(u, r)
                set_planar(
                    u, r, w * planar(turns, stage * rows + r) * cis(-kicks[stage] * abs2(w))
                )
            _hop(u, rows, hops[stage] / 2, 1.0)
            _hop(u, rows, hops[stage], -1.0)
            _hop(u, rows, hops[stage] / 2, 1.0)


def _striped(values: Array) -> Array:
    stripes = values.reshape(*values.shape[:-1], WIDTH, -1).swapaxes(-1, -2).reshape(-1, WIDTH)
    packs = np.concatenate([stripes.real, stripes.imag], axis=1).copy().view(complex)
    return Workspace(*packs.shape).array(packs)


def s11abc6(problem: dnls.Problem, u0: Array, dt: float, steps: int) -> Array:
    xi, lam, hops = problem.potential, problem.nonlinearity, dt * SIXTH_ORDER
    kicks = (hops + np.roll(hops, 1)) / 2  # neighbouring half kicks merge

    def kick(u: Array, t: float) -> Array:
        return u * np.exp(-1j * t * (xi + lam * np.abs(u) ** 2))

    u = _striped(kick(u0, -hops[0] / 2))
    hopping = problem.domain.hopping  # type: ignore[union-attr]
    _advance(u, _striped(np.exp(-1j * np.outer(kicks, xi))), lam * kicks, hopping * hops, steps)
    real, imaginary = np.hsplit(u.view(float), 2)
    return kick((real + 1j * imaginary).T.ravel(), hops[0] / 2)
