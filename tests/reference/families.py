"""Writes families.json: the further families' log likelihoods and derivatives, with mpmath.

A row is the family, a censoring code, y, a second datum (the trials, the upper end or the standard
error), the predictors, and the partial derivatives up to the third, in the order of Partials.
"""

import json
from itertools import combinations_with_replacement
from pathlib import Path

import mpmath as mp
from mpmath import exp, log
from mpmath import loggamma as lgamma

mp.mp.dps = 60
NU, GAPS = 4.5, (0.7, 1.1)


def logistic(x):
    return 1 / (1 + exp(-x))


def normal(y, eta, p):
    return mp.npdf(y, eta, exp(p))


def student(y, eta, p):
    z = (y - eta) / exp(p)
    return (1 + z * z / NU) ** (-(NU + 1) / 2) / (mp.sqrt(NU) * mp.beta(NU / 2, 0.5) * exp(p))


def gamma(y, eta, p):
    a, x = exp(p), y * exp(p - eta)
    return exp(a * log(x) - x - lgamma(a)) / y


def hazard(y, eta, p):
    return (y * mp.gamma(1 + exp(-p)) / exp(eta)) ** exp(p)


def poisson(y, eta):
    return exp(y * eta - exp(eta) - lgamma(y + 1))


def negative_binomial(y, eta, p):
    size = exp(-2 * p)
    return (
        mp.binomial(y + size - 1, y) * size**size * exp(y * eta) / (size + exp(eta)) ** (size + y)
    )


def student_above(z):
    half = mp.betainc(NU / 2, 0.5, 0, NU / (NU + z * z), regularized=True) / 2
    return half if z > 0 else 1 - half


def incomplete_gamma(a, x, side):
    return mp.gammainc(a, *((x, mp.inf) if side > 0 else (0, x)), regularized=True)


def shapes(eta, p):
    return exp(p) * logistic(eta), exp(p) * logistic(-eta)


def ordinal(cdf):
    def chance(y, _, eta):
        ends = [
            -mp.inf,
            *(t - mp.mpf(2 * GAPS[0] + GAPS[1]) / 3 for t in (0, GAPS[0], sum(GAPS))),
            mp.inf,
        ]
        low, high = ends[int(y) - 1] - eta, ends[int(y)] - eta
        return cdf(high) - cdf(low) if eta > 0 else cdf(-low) - cdf(-high)

    return chance


def inflated(f):
    return lambda y, _, *p: (y == 0) * logistic(p[-1]) + logistic(-p[-1]) * f(y, *p[:-1])


def hurdle(f, counts):
    def chance(y, _, *p):
        rest = 1 - f(0, *p[:-1]) if counts else 1
        return logistic(p[-1]) if y == 0 else logistic(-p[-1]) * f(y, *p[:-1]) / rest

    return chance


def lognormal(y, eta, p):
    return normal(log(y), eta, p) / y


DENSITIES = {
    "gaussian": lambda y, _, *p: normal(y, *p),
    "student": lambda y, _, *p: student(y, *p),
    "gamma": lambda y, _, *p: gamma(y, *p),
    "lognormal": lambda y, _, *p: lognormal(y, *p),
    "weibull": lambda y, _, e, p: exp(p - hazard(y, e, p)) * hazard(y, e, p) / y,
    "with_errors": lambda y, se, e, p: mp.npdf(y, e, mp.sqrt(se * se + exp(2 * p))),
    "negative_binomial": lambda y, _, *p: negative_binomial(y, *p),
    "beta": lambda y, _, *p: (
        y ** (shapes(*p)[0] - 1) * (1 - y) ** (shapes(*p)[1] - 1) / mp.beta(*shapes(*p))
    ),
    "beta_binomial": lambda y, n, *p: (
        mp.binomial(n, y) * mp.beta(y + shapes(*p)[0], n - y + shapes(*p)[1]) / mp.beta(*shapes(*p))
    ),
    "cloglog": lambda y, n, e: (
        mp.binomial(n, y) * (-mp.expm1(-exp(e))) ** y * exp(-(n - y) * exp(e))
    ),
    "cumulative": ordinal(logistic),
    "cumulative_probit": ordinal(mp.ncdf),
    "zero_inflated_poisson": inflated(poisson),
    "zero_inflated_negative_binomial": inflated(negative_binomial),
    "hurdle_poisson": hurdle(poisson, True),
    "hurdle_negative_binomial": hurdle(negative_binomial, True),
    "hurdle_gamma": hurdle(gamma, False),
    "hurdle_lognormal": hurdle(lognormal, False),
}
TAILS = {  # above y if the side is 1, and below it if the side is -1
    "gaussian": lambda side, y, e, p: mp.ncdf(side * (e - y) / exp(p)),
    "student": lambda side, y, e, p: student_above(side * (y - e) / exp(p)),
    "gamma": lambda side, y, e, p: incomplete_gamma(exp(p), y * exp(p - e), side),
    "lognormal": lambda side, y, e, p: mp.ncdf(side * (e - log(y)) / exp(p)),
    "weibull": lambda side, y, e, p: (
        exp(-hazard(y, e, p)) if side > 0 else -mp.expm1(-hazard(y, e, p))
    ),
}


def likelihood(name, code, y, other, point):
    if code == 0:
        return DENSITIES[name](y, other, *point)
    side = code if code != 2 else 1 if point[0] < 0.5 else -1
    return abs(TAILS[name](side, y, *point) - (code == 2) * TAILS[name](side, other, *point))


def partials(name, code, y, other, point):
    def f(*at):
        return log(likelihood(name, code, mp.mpf(y), mp.mpf(other), at))

    found, n = [], len(point)
    for order in range(4):
        for by in sorted(c[::-1] for c in combinations_with_replacement(range(n), order)):
            counts = [by.count(k) for k in range(n)]
            found.append(float(mp.diff(f, point, counts)))
    return found


ONE, TWO = [(0.4,), (-30,), (30,)], [(0.4, 0.3), (-25, 0), (25, -1), (1, 4), (0.2, -4)]
THREE = [(0.4, -0.5, 0.3), (-20, 1, 20), (20, -1, -20), (1, -8, 0)]
CASES = [
    *((name, code, 1.7, 2.6, TWO) for name in TAILS for code in (0, 1, -1, 2)),
    ("with_errors", 0, 1.7, 0.5, TWO),
    ("negative_binomial", 0, 3, 0, TWO),
    *(("beta", 0, y, 0, [*TWO, (-0.8, 12)]) for y in (0.3, 1e-9)),
    *(("beta_binomial", 0, y, 9, [*TWO, (0, 25)]) for y in (0, 4)),
    *(("cloglog", 0, y, 5, [*ONE, (-200,), (2,)]) for y in (0, 2, 5)),
    *((name, 0, y, 0, ONE) for name in DENSITIES if "cumulative" in name for y in (1, 3, 4)),
    *(
        (name, 0, y, 0, [(0.4, 0.3), (-25, 20), (25, -20)] if "poisson" in name else THREE)
        for name in DENSITIES
        if name.startswith(("zero", "hurdle"))
        for y in (0, 3)
    ),
]
rows = [
    json.dumps([name, code, y, other, point, partials(name, code, y, other, point)])
    for name, code, y, other, points in CASES
    for point in points
]
Path(__file__).with_name("families.json").write_text("[\n" + ",\n".join(rows) + "\n]\n")
