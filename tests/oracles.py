"""Each scheme written line by line in NumPy, sharing no code with the library."""

import math
from functools import partial

import numpy as np
from numpy.fft import fft, ifft
from scipy.linalg import expm


def wavenumbers(domain):
    length = 2 * domain.half_length if hasattr(domain, "half_length") else domain.n
    return 2 * np.pi * np.fft.fftfreq(domain.n, length / domain.n)


def dispersion(domain):
    k = wavenumbers(domain)
    return -2 * domain.hopping * np.cos(k) if hasattr(domain, "hopping") else k**2


def apply(symbol, u):
    return ifft(symbol * fft(u))


def force(xi, lam, u):
    return (xi + lam * np.abs(u) ** 2) * u


def phi(k, z):
    """By Cauchy's integral near the origin, where the closed form cancels."""

    def closed(w):
        return (np.exp(w) - sum(w**j / math.factorial(j) for j in range(k))) / w**k

    small = np.abs(z) < 1
    result = np.empty_like(z)
    result[~small] = closed(z[~small])
    result[small] = closed(z[small, None] + 2 * np.exp(2j * np.pi * np.arange(32) / 32)).mean(
        axis=1
    )
    return result


def splitting(sequence, domain, xi, lam, u, tau, steps):
    omega = dispersion(domain)
    for _ in range(steps):
        for flow, fraction in sequence:
            if flow == "V":
                u = np.exp(-1j * fraction * tau * (xi + lam * np.abs(u) ** 2)) * u
            else:
                u = apply(np.exp(-1j * fraction * tau * omega), u)
    return u


def palindrome(*fractions):
    whole = fractions + fractions[-2::-1]
    return [("VT"[index % 2], fraction) for index, fraction in enumerate(whole)]


def hamiltonian(domain, xi):
    return apply(dispersion(domain), np.eye(domain.n)).real + np.diag(xi)


def eigen_strang(domain, xi, lam, u, tau, steps):
    flow = expm(-1j * tau * hamiltonian(domain, xi))
    for _ in range(steps):
        u = flow @ (np.exp(-0.5j * tau * lam * np.abs(u) ** 2) * u)
        u = np.exp(-0.5j * tau * lam * np.abs(u) ** 2) * u
    return u


def fd(domain, xi, lam, u, tau, steps):
    omega = dispersion(domain)
    if hasattr(domain, "hopping"):
        neighbours = np.roll(u, 1) + np.roll(u, -1)
        new = u + 1j * tau * domain.hopping * neighbours - 1j * tau * force(xi, lam, u)
    else:
        new = apply(1 / (1j / tau - omega), 1j * u / tau + force(xi, lam, u))
    for _ in range(steps - 1):
        right = apply(0.5j / tau + omega / 2, u) + force(xi, lam, new)
        u, new = new, apply(1 / (0.5j / tau - omega / 2), right)
    return new


def sewi(domain, xi, lam, u, tau, steps):
    z = tau * dispersion(domain)
    new = apply(np.exp(-1j * z), u) - 1j * tau * apply(phi(1, -1j * z), force(xi, lam, u))
    for _ in range(steps - 1):
        forcing = apply(np.exp(-1j * z) * np.sinc(z / np.pi), force(xi, lam, new))
        u, new = new, apply(np.exp(-2j * z), u) - 2j * tau * forcing
    return new


def etdrk4(domain, xi, lam, u, tau, steps):
    z = -1j * tau * dispersion(domain)

    def f(v):
        return -1j * tau * fft(force(xi, lam, ifft(v)))

    v = fft(u)
    for _ in range(steps):
        a = np.exp(z / 2) * v + phi(1, z / 2) * f(v) / 2
        b = a + phi(2, z / 2) * (f(a) - f(v))
        c = np.exp(z) * v + phi(1, z) * f(v) + 2 * phi(2, z) * (f(b) - f(v))
        v = (
            np.exp(z) * v
            + phi(1, z) * f(v)
            + phi(2, z) * (-3 * f(v) + 2 * f(a) + 2 * f(b) - f(c))
            + 4 * phi(3, z) * (f(v) - f(a) - f(b) + f(c))
        )
    return ifft(v)


def etdrk4_shifted(domain, xi, lam, u, tau, steps):
    c = np.mean(xi) + 2 * lam * np.mean(np.abs(u) ** 2)
    return np.exp(-1j * c * tau * steps) * etdrk4(domain, xi - c, lam, u, tau, steps)


def etdrk4_processed(domain, xi, lam, u, tau, steps):
    omega, n, t = dispersion(domain), domain.n, tau * steps
    c, fast = np.mean(xi) + 2 * lam * np.mean(np.abs(u) ** 2), tau * omega > 3
    s = fft(u) * ~fast
    for _ in range(2):
        s[fast] = -fft(force(xi - c, lam, ifft(s)))[fast] / omega[fast]
    b, xi_hat = fft(u) - s, fft(xi) / n
    later = np.zeros(n, complex)
    for l in np.flatnonzero(fast):
        g = xi_hat[2 * l % n] if 2 * l % n else 0
        turned = np.cos(t * abs(g)) * b[l] - 1j * g * t * np.sinc(t * abs(g) / np.pi) * b[-l]
        later[l] = np.exp(-1j * t * omega[l]) * turned
    return np.exp(-1j * c * t) * (
        etdrk4(domain, xi - c, lam, ifft(s), tau, steps) + ifft(later)
    )


def eigen_filtered(domain, xi, lam, u, tau, steps):
    h = hamiltonian(domain, xi)
    energies, vectors = np.linalg.eigh(h)
    exponent = (tau * (energies - energies[0]) / 1.8) ** 4
    half = expm(-0.5j * tau * h)
    low, high = (
        vectors * f @ vectors.T for f in (np.exp(-exponent), (-np.expm1(-2 * exponent)) ** 0.5)
    )
    for _ in range(steps):
        u = half @ u
        v, w = low @ u, high @ u
        u = u + low @ (v * np.expm1(-1j * tau * lam * (abs(v) ** 2 + 2 * abs(w) ** 2)))
        u = half @ (u + high @ (w * np.expm1(-2j * tau * lam * abs(v) ** 2)))
    return u


def lri(domain, xi, lam, u, tau, steps, filtered=False):
    """Every multiplier is computed once, so that this is also a fair benchmark."""
    mu = wavenumbers(domain)
    safe = np.where(mu == 0, 1, mu)
    odd = (mu != 0) & (2 * np.arange(domain.n) != domain.n)
    turn = np.expm1(1j * tau * mu**2)
    forth, back = partial(apply, np.exp(-1j * tau * mu**2)), partial(apply, 1 + turn)
    integral, sine = partial(apply, odd / (1j * safe)), partial(apply, odd * np.sin(tau * mu))
    xi1 = apply(-turn / safe**2, xi)
    xi2 = apply(odd * (1j * turn + (1 + turn) * tau * mu**2) / (tau * (1j * safe) ** 3), xi)
    first = xi1 - 1j * tau * np.mean(xi)
    second = -(np.abs(first) ** 2) / 2 if filtered else -(tau**2) / 2 * xi**2
    for _ in range(steps):
        bar, density = np.conj(u), np.abs(u) ** 2
        j1 = lam / 2 * (
            back(integral(back(integral(bar)) * forth(u**2))) - integral(integral(bar) * u**2)
        ) - 1j * lam * tau * (np.mean(bar) * (u**2 - np.mean(u**2)) + np.mean(density * u))
        j2 = lam / 2 * (back(integral(forth(u)) ** 2) - integral(u) ** 2) * bar
        j2 -= 1j * lam * tau * np.mean(u) * (2 * u - np.mean(u)) * bar
        local = np.exp(1j * lam * tau * density) - lam * tau**2 * xi * density + first + second
        u = forth(local * u + j1 + j2 - 2 * xi2 * sine(u))
    return u


ORACLES = {
    "lie": partial(splitting, [("T", 1), ("V", 1)]),
    "strang": partial(splitting, palindrome(1 / 2, 1)),
    "sbab2": partial(splitting, palindrome(1 / 6, 1 / 2, 2 / 3)),
    "blanes_moan": partial(
        splitting,
        palindrome(
            0.0792036964311957, 0.209515106613362, 0.353172906049774, -0.143851773179818,
            -0.0420650803577195, 0.434336666566456, 0.219376955753500,
        ),
    ),
    "fd": fd,
    "lri": lri,
    "lri_filtered": partial(lri, filtered=True),
    "sewi": sewi,
    "etdrk4": etdrk4,
    "eigen_strang": eigen_strang,
    "etdrk4_shifted": etdrk4_shifted,
    "etdrk4_processed": etdrk4_processed,
    "eigen_filtered": eigen_filtered,
}  # fmt: skip
