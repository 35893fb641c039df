"""Writes lpdf.json: textbook log densities and their derivatives, with mpmath at 500 digits.

A row is the name, the arguments, the index of the one that varies, whether it is positive, and the
value with three derivatives. A positive argument varies as x exp(u), as it does when sampled.
"""

import json
from pathlib import Path

import mpmath as mp
from mpmath import exp, log, log1p, pi
from mpmath import loggamma as lgamma

mp.mp.dps = 500


def normal(y, mu, sigma):
    return -(((y - mu) / sigma) ** 2) / 2 - log(sigma) - log(2 * pi) / 2


def student_t(y, nu, mu, sigma):
    constant = lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu * pi) / 2 - log(sigma)
    return constant - (nu + 1) / 2 * log1p(((y - mu) / sigma) ** 2 / nu)


def beta(y, a, b):
    return lgamma(a + b) - lgamma(a) - lgamma(b) + (a - 1) * log(y) + (b - 1) * log1p(-y)


def binomial(y, n, eta):
    return lgamma(n + 1) - lgamma(y + 1) - lgamma(n - y + 1) + y * eta - n * log1p(exp(eta))


def negative_binomial(y, eta, phi):
    ways = lgamma(y + phi) - lgamma(phi) - lgamma(y + 1)
    return ways + y * eta + phi * log(phi) - (y + phi) * log(exp(eta) + phi)


# name: the density; for each argument r(eal), p(ositive) or c(ount); the points
CASES = {
    "normal": (normal, "rrp", [(0.3, -1, 2), (1e8, 0, 1e-3), (1e-9, 0, 1e-9)]),
    "normal_lcdf": (
        lambda y, mu, sigma: log(mp.ncdf((y - mu) / sigma)),
        "rrp",
        [(0.3, -1, 2), *[(z, 0, 1) for z in (-1e6, -40, -5, -1e-3, 0, 8, 30)]],
    ),
    "lognormal": (
        lambda y, mu, sigma: normal(log(y), mu, sigma) - log(y),
        "prp",
        [(2, 0.5, 1.5), (1e-60, 0, 1), (1e60, 3, 0.1)],
    ),
    "student_t": (
        student_t,
        "rprp",
        [(1, 4, -1, 2), (1e200, 3, 0, 1), (2, 1e14, 0, 1), (2, 1e-6, 0, 1), (0, 19.5, 0, 1)],
    ),
    "cauchy": (
        lambda y, mu, sigma: student_t(y, mp.mpf(1), mu, sigma),
        "rrp",
        [(1, 0.5, 2), (-7, 0, 1), (1e200, 0, 1)],
    ),
    "exponential": (lambda y, rate: log(rate) - rate * y, "pp", [(2, 0.5), (1e9, 1e-12)]),
    "gamma": (
        lambda y, a, rate: a * log(rate) - lgamma(a) + (a - 1) * log(y) - rate * y,
        "ppp",
        [(2, 3, 0.5), (1e-50, 1e-3, 1e-3), (5, 25, 4), (1 + 2**-20, 2**40, 2**40), (9, 31, 1)],
    ),
    "beta": (
        beta,
        "ppp",
        [(0.3, 2, 5), (1e-30, 0.01, 0.02), (0.25, 2**30, 3 * 2**30), (1e-12, 2, 1e12)],
    ),
    "weibull": (
        lambda y, a, s: log(a / s) + (a - 1) * log(y / s) - (y / s) ** a,
        "ppp",
        [(2, 1.5, 3), (1e-40, 0.5, 1), (30, 50, 2)],
    ),
    "poisson_log": (
        lambda y, eta: y * eta - exp(eta) - lgamma(y + 1),
        "cr",
        [(3, 1), (0, -700), (2, 300), (255, 5.5), (256, 5.5), (485165195, 20), (1000, -800)],
    ),
    "bernoulli_logit": (
        lambda y, eta: binomial(y, 1, eta),
        "cr",
        [(1, 0.5), (0, 0.5), (1, 600), (0, 900), (0, -40)],
    ),
    "bernoulli_probit": (
        lambda y, eta: log(mp.ncdf((2 * y - 1) * eta)),
        "cr",
        [(1, 0.5), (0, 0.5), (1, -2e5), (0, 50), (1, 12)],
    ),
    "binomial_logit": (
        binomial,
        "ccr",
        [(3, 10, 0.2), (0, 1e6, -300), (900, 900, 40), (5e11, 1e12, 0), (7, 1e9, -18), (1, 3, 800)],
    ),
    "neg_binomial_2_log": (
        negative_binomial,
        "crp",
        [
            *[(4, 1.6, phi) for phi in (1e-8, 0.5, 20, 1e8, 1e16, 1e60)],
            *[(0, 2, 3), (0, 2, 1e18), (3, 800, 2), (3, -800, 2), (1e9, 21, 5), (22026, 10, 1e12)],
        ],
    ),
}


def jet(density, kind, point, k):
    def along(u):
        moved = [mp.mpf(x) for x in point]
        moved[k] = moved[k] * exp(u) if kind == "p" else moved[k] + u
        return density(*moved)

    return [float(mp.diff(along, 0, order, h=mp.mpf(10) ** -50)) for order in range(4)]


rows = [
    json.dumps([name, point, k, kind == "p", jet(density, kind, point, k)])
    for name, (density, kinds, points) in CASES.items()
    for point in points
    for k, kind in enumerate(kinds)
    if kind != "c"
]
Path(__file__).with_name("lpdf.json").write_text("[\n" + ",\n".join(rows) + "\n]\n")
