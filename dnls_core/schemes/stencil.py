"""A splitting on the lattice without FFTs: many steps in one compiled call.

A drift over the time t is the convolution u_l ← Σ i^|k| J_|k|(2Jt) u_{l+k}, whose Bessel
functions reach rounding within a few sites. The ring is cut into WIDTH stretches, one for each
lane of a pack, so that the neighbours of a pack are whole packs.
"""

from collections.abc import Sequence

import numpy as np

from ..backend.fourier import Workspace
from ..backend.kernels import (
    WIDTH,
    abs2,
    complex_pack,
    flush_subnormals,
    from_next_lane,
    from_previous_lane,
    inline,
    kernel,
    planar,
    restore_subnormals,
    set_planar,
    times_i,
)
from ..domains import Lattice
from ..inputs.checks import Array
from .special import cis

# With more neighbours a side, or fewer sites, FFTs are as fast.
MOST_NEIGHBOURS, FEWEST_SITES = 40, 2 * WIDTH


@inline
def _kick(u: Array, start: int, rows: int, turns: Array, first: int, lam_t: float) -> None:
    for r in range(rows):
        w = planar(u, start + r)
        set_planar(u, start + r, w * planar(turns, first + r) * cis(-lam_t * abs2(w)))


@inline
def _wrap(u: Array, start: int, m: int, longer: Array, count: int) -> None:
    """Continue each stretch at both ends. Those marked `longer` have m + 1 sites, the rest m."""
    long, end = planar(longer, 0), start + m
    short = 1.0 - long
    set_planar(u, end, long * planar(u, end) + short * from_next_lane(planar(u, start)))
    for k in range(1, count + 1):
        ahead, behind = (
            from_next_lane(planar(u, start + k)),
            from_next_lane(planar(u, start + k - 1)),
        )
        set_planar(u, end + k, long * behind + short * ahead)
        last = long * planar(u, end - k + 1) + short * planar(u, end - k)
        set_planar(u, start - k, from_previous_lane(last))


@inline
def _drift(
    out: Array, u: Array, start: int, rows: int, weights: Array, stage: int, count: int
) -> None:
    """Two rows at a time, which share their loads. Odd neighbours carry a factor i."""
    for r in range(start, start + rows, 2):
        left, right = planar(u, r), planar(u, r + 1)
        even, next_even = weights[stage, 0] * left, weights[stage, 0] * right
        odd = next_odd = complex_pack(0.0, 0.0)
        for k in range(1, count, 2):
            lower, upper = planar(u, r - k), planar(u, r + 1 + k)
            odd = odd + weights[stage, np.uintp(k)] * (lower + right)
            next_odd = next_odd + weights[stage, np.uintp(k)] * (left + upper)
            left, right = planar(u, r - k - 1), planar(u, r + 2 + k)
            even = even + weights[stage, np.uintp(k + 1)] * (left + upper)
            next_even = next_even + weights[stage, np.uintp(k + 1)] * (lower + right)
        set_planar(out, r, even + times_i(odd))
        set_planar(out, r + 1, next_even + times_i(next_odd))


@kernel
def _advance(
    u: Array, spare: Array, m: int, rows: int, longer: Array, turns: Array, tables: Array,
    lam_t: Array, weights: Array, counts: Array, steps: int, fresh: bool,
) -> None:  # fmt: skip
    """The last entry of `tables` and `lam_t` is for the run's very first kick."""
    start, mode = (len(u) - rows) // 2, flush_subnormals()
    old, new = u, spare
    for step in range(steps):
        for stage in range(len(counts)):
            k = len(counts) if fresh and step == stage == 0 else stage
            _kick(old, start, rows, turns, tables[k] * rows, lam_t[k])
            _wrap(old, start, m, longer, counts[stage] + 1)
            _drift(new, old, start, rows, weights, stage, counts[stage])
            old, new = new, old
    if steps * len(counts) % 2:
        for r in range(start, start + rows):
            set_planar(u, r, planar(spare, r))
    restore_subnormals(mode)


class Stencil:
    """`kicks` has the time of the kick before each of `drifts`, and then of the very first."""

    @classmethod
    def if_faster(
        cls,
        lattice: Lattice,
        xi: Array,
        lam: float,
        kicks: Sequence[float],
        drifts: Sequence[float],
    ) -> "Stencil | None":
        k, z = (
            np.arange(1, MOST_NEIGHBOURS + 2),
            2 * lattice.hopping * np.array(drifts)[:, None],
        )
        with np.errstate(over="ignore"):  # |J_k(z)| ≤ |z/2|^k / k!
            counts = (np.cumprod(np.abs(z) / 2 / k, axis=1) > np.finfo(float).eps).sum(axis=1)
        if lattice.n < FEWEST_SITES or counts.max() > MOST_NEIGHBOURS:
            return None
        # Bessel's integral gives i^k J_k with less rounding than scipy.special.jv does.
        series = np.fft.fft(
            np.exp(1j * z * np.cos(np.pi / 64 * np.arange(128))), norm="forward"
        )
        weights = np.where(np.arange(128) % 2, series.imag, series.real)
        return cls(xi[:, : lattice.n], lam, kicks, weights, counts)

    def __init__(
        self, xi: Array, lam: float, kicks: Sequence[float], weights: Array, counts: Array
    ) -> None:
        n = xi.shape[1]
        m, extra = divmod(n, WIDTH)
        rows, lane = -(-n // (2 * WIDTH)) * 2, np.arange(WIDTH)
        counts = counts + counts % 2
        margin = int(counts.max()) + 2
        buffers = Workspace(rows + 2 * margin, WIDTH)
        u, spare = buffers.array(), buffers.array()
        # The site in each row and lane. Rows past the end of a stretch repeat the next one.
        self.sites = (m * lane + np.minimum(lane, extra) + np.arange(rows)[:, np.newaxis]) % n
        self.owned = np.arange(rows)[:, np.newaxis] < m + (lane < extra)
        self.real, self.imaginary = np.hsplit(u[margin:-margin].view(float), 2)

        times, tables = np.unique(kicks, return_inverse=True)
        self.turns = []
        for potential in xi:
            turn = np.exp(-1j * np.multiply.outer(times, potential[self.sites]))
            packs = (
                np.concatenate([turn.real, turn.imag], -1).reshape(-1, 2 * WIDTH).view(complex)
            )
            self.turns.append(Workspace(*packs.shape).array(packs))
        self.grid = u, spare, m, rows, 1.0 * (lane < extra)[np.newaxis]
        self.stages = tables, lam * np.array(kicks), weights, counts

    def advance(self, states: Array, steps: int, fresh: bool) -> None:
        for state, turns in zip(states, self.turns, strict=True):
            values = state[self.sites]
            self.real[...], self.imaginary[...] = values.real, values.imag
            _advance(*self.grid, turns, *self.stages, steps, fresh)
            values.real, values.imag = self.real, self.imaginary
            state[self.sites[self.owned]] = values[self.owned]
