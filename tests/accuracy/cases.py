"""The problems on which error control is tested and timed: (problem, u0, t_end)."""

import numpy as np

import dnls_core as dnls
from dnls_core import potentials


def soliton(x, k):
    """Of the equation with λ = -1."""
    return np.sqrt(2) * np.exp(1j * k * x) / np.cosh(x)


def cases(n, seed=0):
    rng = np.random.default_rng(seed)
    torus, wide, chain = dnls.Torus(n), dnls.Torus(n, 20), dnls.Lattice(256)
    x, y = torus.x, wide.x
    smooth = (np.cos(x) + 1j * np.sin(2 * x)) / (1 + np.sin(x) ** 2)
    rough = potentials.sobolev_state(torus, 2, rng=rng)
    gentle, static = potentials.sobolev(torus, 8, rng=rng), potentials.pointwise(torus, rng=rng)
    white, packet = potentials.white_noise(torus, rng=rng), np.exp(-(y**2) / 4 + 2j * y)
    thrown = np.exp(-4 * (x + 1.5) ** 2 + 6j * x)
    faint = np.exp(-4 * x**2) * (1 + 1e-4 * np.exp(40j * x))
    sites = 0.5 * (chain.x == 0) + 0.25 * (abs(chain.x) == 1)
    table = {
        "smooth ξ, smooth u₀": (torus, gentle, 1, smooth, 0.5),
        "smooth ξ, rough u₀": (torus, gentle, 1, rough, 0.5),
        "θ = 2, smooth u₀": (torus, potentials.sobolev(torus, 2, rng=rng), 1, smooth, 0.5),
        "rough ξ, smooth u₀": (torus, static, 1, smooth, 0.5),
        "rough ξ, rough u₀": (torus, static, 1, rough, 0.5),
        "lattice": (chain, potentials.pointwise(chain, rng=rng), 1, sites, 20),
        "white noise": (torus, white, 1, smooth, 0.5),
        "white noise, focusing": (torus, white, -2, rough, 0.5),
        "step": (torus, 10.0 * (x > 1), -1, smooth, 0.5),
        "barrier": (wide, 20.0 * (abs(y - 6) < 0.3), 1, packet, 2),
        "wall, linear": (wide, 300.0 * (abs(y) > 8), 0, packet, 2),
        "soliton": (wide, 0, -1, soliton(y, 0.2 * np.pi), 3),
        "two solitons": (wide, 0, -1, np.sqrt(2) / np.cosh(y / 2), np.pi),
        "2 sech x": (dnls.Torus(n, 15), 0, -2, 2 / np.cosh(0.75 * y), 1),
        "collision": (wide, 0, -1, soliton(y + 8, 2.5) + soliton(y - 8, -2.5), 3),
        "narrow peak": (
            torus,
            400 * np.exp(-((x / 0.1) ** 2)),
            1,
            thrown,
            0.3,
        ),
        "fast packet in noise": (torus, white, -1, np.exp(-2 * x**2 + 20j * x), 0.5),
        "faint fast packet": (
            torus,
            static,
            1,
            smooth + 1e-3 * np.exp(-4 * x**2 + 30j * x),
            0.5,
        ),
        "faint packet, smooth ξ": (
            torus,
            gentle,
            1,
            smooth + 1e-4 * np.exp(-4 * x**2 + 40j * x),
            0.5,
        ),
        "faint packet in a box": (torus, 300.0 * (abs(x) > 2), 0, faint, 0.3),
        "strong nonlinearity": (torus, static, 30, smooth, 0.2),
        "wall": (wide, 300.0 * (abs(y) > 8), 1, packet, 2),
    }
    return {
        name: (dnls.Problem(domain, xi, lam), u0, t_end)
        for name, (domain, xi, lam, u0, t_end) in table.items()
    }


def resolving_steps(problem, t_end):
    """With these many, a fourth-order splitting follows every mode to better than 1e-9."""
    fastest, height = np.abs(problem.domain.dispersion).max(), np.abs(problem.potential).max()
    return max(int(fastest * t_end * (1 + min(height, 20) / 8)), 2500)
