"""Writes families.json: the further families' log likelihoods and derivatives, with mpmath.

A row is the family with any link, a code, y, a second datum, the predictors, and the partial
derivatives up to the third, in the order of Partials. The code is that of the censoring, and the
datum the trials, the upper end or the standard error. Or the response is truncated: from the datum
up if the code is 3, up to it if 4, and from it to y + 1/4 if 5.
"""

import json
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path

import mpmath as mp
from mpmath import exp, log
from mpmath import loggamma as lgamma

mp.mp.dps = 60
NU, GAPS, CUT, POWER, TRIALS = 4.5, (0.7, 1.1), 4.5, mp.mpf(1.4), 9
THRESHOLDS = [t - mp.mpf(2 * GAPS[0] + GAPS[1]) / 3 for t in (0, GAPS[0], sum(GAPS))]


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
        ends = [-mp.inf, *THRESHOLDS, mp.inf]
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


def binomial(y, n, chance):
    return mp.binomial(n, y) * chance**y * (1 - chance) ** (n - y)


def stopping(cdf):
    def chance(y, _, eta):
        stops = [*(cdf(t - eta) for t in THRESHOLDS), 1]
        return stops[int(y) - 1] * mp.fprod(1 - own for own in stops[: int(y) - 1])

    return chance


def softmax(y, logs):
    return exp(logs[int(y) - 1]) / mp.fsum(map(exp, logs))


def inverse_gaussian(y, eta, p):
    return mp.sqrt(exp(p) / (2 * mp.pi * y**3)) * exp(-exp(p) * (y / exp(eta) - 1) ** 2 / (2 * y))


def inverse_gaussian_tail(side, y, eta, p):
    root, ratio = mp.sqrt(exp(p) / y), y / exp(eta)
    reflected = exp(2 * exp(p - eta)) * mp.ncdf(-root * (ratio + 1))
    return mp.ncdf(side * root * (1 - ratio)) - side * reflected


def tweedie(y, _, eta, log_cv):
    """As a Poisson number of gamma variables. The mean response is that of y, 1 and 4."""
    dispersion = exp(2 * log_cv) * ((y + 5) / 3) ** (2 - POWER)
    log_rate = (2 - POWER) * eta - log(dispersion * (2 - POWER))
    if y == 0:
        return exp(-exp(log_rate))
    shape = (2 - POWER) / (POWER - 1)
    log_y = log(y * shape) + log_rate - eta  # in units of the gamma variables' scale
    events = range(1, int(2 * y ** (2 - POWER) / (dispersion * (2 - POWER))) + 40)
    terms = (exp(n * (log_rate + shape * log_y) - divisor(n, mp.mp.prec)) for n in events)
    return mp.fsum(terms) * exp(-exp(log_rate) - exp(log_y)) / y


@cache
def divisor(n, _precision):
    return lgamma(n + 1) + lgamma(n * (2 - POWER) / (POWER - 1))


def ordered_beta(y, _, eta, p):
    if y in (0, 1):
        return logistic(CUT - eta) if y == 0 else logistic(eta - 2 * CUT)
    return (logistic(eta - CUT) - logistic(eta - 2 * CUT)) * DENSITIES["beta"](y, _, eta, p)


def extreme_value(z):
    return -mp.expm1(-exp(z))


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
    "poisson": lambda y, _, e: poisson(y, e),
    "binomial": lambda y, _, e: binomial(y, TRIALS, logistic(e)),
    "probit": lambda y, _, e: binomial(y, TRIALS, mp.ncdf(e)),
    "sratio": stopping(logistic),
    "sratio_probit": stopping(mp.ncdf),
    "sratio_cloglog": stopping(extreme_value),
    "acat": lambda y, _, e: softmax(y, [k * e - sum(THRESHOLDS[:k]) for k in range(4)]),
    "categorical": lambda y, _, *p: softmax(y, [0, *p]),
    "inverse_gaussian": lambda y, _, *p: inverse_gaussian(y, *p),
    "shifted_lognormal": lambda y, _, e, p, shift: lognormal(y - exp(shift), e, p),
    "tweedie": tweedie,
    "ordered_beta": ordered_beta,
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
FURTHER_TAILS = {
    "inverse_gaussian": inverse_gaussian_tail,
    "shifted_lognormal": lambda side, y, e, p, s: TAILS["lognormal"](side, y - exp(s), e, p),
    "beta": lambda side, y, *p: mp.betainc(
        *shapes(*p)[::-side], 0, 1 - y if side > 0 else y, regularized=True
    ),
}
COUNTS = ("poisson", "negative_binomial", "binomial", "probit")
MEANS = {
    "identity": lambda e: e,
    "log": exp,
    "inverse": lambda e: 1 / e,
    "1/mu^2": lambda e: 1 / mp.sqrt(e),
    "sqrt": lambda e: e * e,
    "probit": mp.ncdf,
    "cloglog": extreme_value,
    "cauchit": lambda e: 0.5 + mp.atan(e) / mp.pi,
}


def on_natural_scale(name, mean):
    if name in ("binomial", "beta"):
        return log(mean / (1 - mean))
    return mean if name == "gaussian" else log(mean)


def chance_of_bounds(name, code, y, other, point):
    if name in COUNTS:
        first, last = {3: (0, other - 1), 4: (0, other), 5: (other, y)}[code]
        total = mp.fsum(DENSITIES[name](k, 0, *point) for k in range(int(first), int(last) + 1))
        return 1 - total if code == 3 else total
    tail = (TAILS | FURTHER_TAILS)[name]
    side = -1 if code == 4 or (code == 5 and point[0] > 0.5) else 1
    return abs(tail(side, other, *point) - (tail(side, y + 0.25, *point) if code == 5 else 0))


def likelihood(name, code, y, other, point):
    name, _, link = name.rstrip(")").partition("(")
    if link:
        point = (on_natural_scale(name, MEANS[link](point[0])), *point[1:])
    if code > 2:
        return DENSITIES[name](y, other, *point) / chance_of_bounds(name, code, y, other, point)
    if code == 0:
        return DENSITIES[name](y, other, *point)
    side = code if code != 2 else 1 if point[0] < 0.5 else -1
    tail = (TAILS | FURTHER_TAILS)[name]
    return abs(tail(side, y, *point) - (code == 2) * tail(side, other, *point))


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
MILD = [(0.4, 0.3), (-3, 1), (4, -0.5), (0.2, -2)]
SHIFTED = [(0.4, 0.3, -1), (-6, 0, -0.1), (5, -1, -8)]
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
    *(
        (name, 0, y, 0, [(0.4,), (-3,), (7,)])
        for name in ("sratio", "sratio_probit", "sratio_cloglog", "acat")
        for y in (1, 3, 4)
    ),
    *((name, 0, 3, 0, ONE) for name in ("sratio", "acat")),
    *(("categorical", 0, y, 0, THREE) for y in (1, 2, 4)),
    *(("inverse_gaussian", code, 1.7, 2.6, MILD) for code in (0, 1, -1, 2)),
    *(("shifted_lognormal", code, 1.7, 2.6, SHIFTED) for code in (0, 1, -1, 2)),
    *(("beta", code, 0.3, 0.6, MILD) for code in (1, -1, 2)),
    *(("tweedie", 0, y, 0, [*MILD, (-20, 0), (1, -2.4)]) for y in (0, 1.7, 1e-6)),
    *(("ordered_beta", 0, y, 0, TWO) for y in (0, 0.3, 1)),
    *(
        (name, code, 1.7, other, SHIFTED if name == "shifted_lognormal" else MILD)
        for name in (*TAILS, "inverse_gaussian", "shifted_lognormal")
        for code, other in ((3, 1.2), (4, 2.6), (5, 1.2))
    ),
    *(("beta", code, 0.3, other, MILD) for code, other in ((3, 0.1), (4, 0.6), (5, 0.1))),
    *(
        (name, code, 4, other, [*MILD, (1, -5), (1, 0)] if "neg" in name else [(0.4,), (-6,), (4,)])
        for name in COUNTS
        for code, other in ((3, 1), (3, 3), (4, 6), (5, 2))
    ),
    *((f"gaussian({link})", 0, 1.7, 0, [(0.4, 0.3)]) for link in ("log", "inverse", "sqrt")),
    ("gaussian(inverse)", 1, 1.7, 0, [(-0.4, 0.3)]),
    *((f"gamma({link})", 0, 1.7, 0, [(0.4, 0.3), (1e-4, 1)]) for link in ("identity", "inverse")),
    ("inverse_gaussian(1/mu^2)", 0, 1.7, 0, [(0.4, 0.3)]),
    *((f"poisson({link})", 3, 4, 1, [(0.4,), (30,)]) for link in ("identity", "sqrt")),
    ("zero_inflated_negative_binomial(sqrt)", 0, 0, 0, THREE[:1]),
    *((f"binomial({link})", 0, 4, 0, [(0.4,), (-4,)]) for link in ("probit", "cloglog", "cauchit")),
    ("binomial(cauchit)", 0, 4, 0, [(-1e4,), (1e4,)]),
    ("binomial(log)", 0, 4, 0, [(-0.4,), (-30,), (-1e-3,)]),
    ("beta(identity)", 0, 0.3, 0, [(0.4, 0.3)]),
]
rows = [
    json.dumps([name, code, y, other, point, partials(name, code, y, other, point)])
    for name, code, y, other, points in CASES
    for point in points
]
Path(__file__).with_name("families.json").write_text("[\n" + ",\n".join(rows) + "\n]\n")
