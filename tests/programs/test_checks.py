"""The figures that check a fit, on data that are drawn from the model and on data that are not."""

import os
import re

import numpy as np
import pytest
from programs import run, write_table
from scipy import special, stats

DATA_SETS = 100 if "FMALA_ALL_SEEDS" in os.environ else 5
GROUPS, SIZE = 120, 5
RARE = 1e-4  # how often a right figure may fail one comparison


def counts_above_zero(law, rng):
    return law.ppf(law.cdf(0) + law.sf(0) * rng.uniform(1e-9, 1, law.mean().shape))


def negative_binomial(eta):
    return stats.nbinom(3, 3 / (3 + np.exp(eta + 1)))


def with_zeros(family):
    return lambda eta, rng: family(eta, rng) * (rng.random(eta.shape) > 0.3)


def stopping(eta, rng):
    passes = rng.logistic(eta[:, None], size=(len(eta), 3)) > [-1, 0, -0.5]
    return 1 + passes.cumprod(axis=1).sum(axis=1)


def category(log_odds, rng):
    return 1 + np.argmax(rng.gumbel(log_odds), axis=1)


def proportions_with_ends(eta, rng):
    hidden = rng.logistic(eta)
    return np.select([hidden < -2, hidden > 2], [0, 1], FAMILIES["beta"](eta, rng))


def tweedie(eta, rng):
    """With the power 1.5 each event's amount is exponential."""
    return rng.gamma(rng.poisson(2 * np.exp(eta / 2)), np.exp(eta / 2) / 2)


FAMILIES = {
    "gaussian": lambda eta, rng: rng.normal(eta),
    "student": lambda eta, rng: eta + rng.standard_t(5, eta.shape),
    "poisson": lambda eta, rng: rng.poisson(np.exp(eta + 1)),
    "negative_binomial": lambda eta, rng: negative_binomial(eta).rvs(random_state=rng),
    "binomial": lambda eta, rng: rng.binomial(1, special.expit(eta)),
    "probit": lambda eta, rng: rng.binomial(1, special.ndtr(eta)),
    "cloglog": lambda eta, rng: rng.binomial(8, -np.expm1(-np.exp(eta))),
    "gamma": lambda eta, rng: rng.gamma(3, np.exp(eta)),
    "weibull": lambda eta, rng: np.exp(eta) * rng.weibull(1.5, eta.shape),
    "lognormal": lambda eta, rng: rng.lognormal(eta, 0.7),
    "beta": lambda eta, rng: rng.beta(20 * special.expit(eta), 20 * special.expit(-eta)),
    "beta_binomial": lambda eta, rng: rng.binomial(8, FAMILIES["beta"](eta, rng)),
    "cumulative": lambda eta, rng: 1 + np.digitize(rng.logistic(eta), [-1, 0, 1.5]),
    "cumulative_probit": lambda eta, rng: 1 + np.digitize(rng.normal(eta), [-1, 0, 1.5]),
    "sratio": stopping,
    "acat": lambda eta, rng: category(np.outer(eta, range(4)) - [0, -1, -1, 0], rng),
    "categorical": lambda eta, rng: category(np.outer(eta, [0, 1, 0.5]), rng),
    "gaussian(log)": lambda eta, rng: rng.normal(np.exp(eta + 1)),
    "inverse_gaussian": lambda eta, rng: rng.wald(np.exp(eta), 5),
    "shifted_lognormal": lambda eta, rng: 0.05 + rng.lognormal(eta, 0.7),
    "ordered_beta": proportions_with_ends,
    "tweedie": tweedie,
    "hurdle_poisson": with_zeros(
        lambda eta, rng: counts_above_zero(stats.poisson(np.exp(eta + 1)), rng)
    ),
    "hurdle_negative_binomial": with_zeros(
        lambda eta, rng: counts_above_zero(negative_binomial(eta), rng)
    ),
}
FAMILIES |= {f"hurdle_{name}": with_zeros(FAMILIES[name]) for name in ("gamma", "lognormal")}
FAMILIES |= {
    f"zero_inflated_{name}": with_zeros(FAMILIES[name]) for name in ("poisson", "negative_binomial")
}
CENSORED = ["gaussian", "student", "gamma", "lognormal", "weibull", "inverse_gaussian"]


def figure(folder, name, family, formula, **columns):
    line = ["--data", write_table(folder / "table.csv", columns), "--formula", formula]
    line += ["--family", family, "--chains", 1, "--warmup", 300, "--draws", 100]
    run("regression", *line, "--output", folder / "out", "--overwrite")
    return (folder / f"out/{name}.svg").read_text()


def panels_of(svg):
    """For each, the points of each of its paths, in pixels from the top left."""
    return [
        [
            np.array(re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path), float)
            for path in re.findall("<path d='(.*?)'", panel)
        ]
        for panel in re.findall("<g clip-path.*?</g>", svg, re.S)
    ]


def outside(folder, family, seed, censored=False, drawn_from=None, curve=0):
    """For each panel of the predictive check, whether each point is outside the band."""
    rng = np.random.default_rng([seed, len(family), censored])
    x, g = rng.uniform(-1, 1, GROUPS * SIZE), np.arange(GROUPS * SIZE) // SIZE
    y = FAMILIES[drawn_from or family](x / 2 + curve * x * x + rng.normal(0, 0.7, GROUPS)[g], rng)
    left = "y | trials(8)" if family in ("cloglog", "beta_binomial") else "y"
    code = np.zeros(len(y))
    if censored:
        low, high = rng.uniform(0.1, 0.3, len(y)), rng.uniform(0.5, 3, len(y))
        left, code, y = "y | cens(code)", 1.0 * (y > high) - (y < low), np.clip(y, low, high)
    formula = f"{left} ~ x + (1 | g)"
    found = []
    for band, points in panels_of(
        figure(folder, "predictive_check", family, formula, y=y, x=x, g=g, code=code)
    ):
        bottom, top = band[: len(points), 1], band[::-1][: len(points), 1]
        found.append((points[:, 1] > bottom) | (points[:, 1] < top))
    return found


@pytest.mark.parametrize(
    ("family", "censored"),
    [(name, False) for name in FAMILIES] + [(name, True) for name in CENSORED],
)
def test_one_point_in_ten_is_outside_the_band_of_a_true_model(tmp_path, family, censored):
    found = [outside(tmp_path, family, seed, censored) for seed in range(DATA_SETS)]
    # The groups of rows are independent, given the draw. Ties keep counts inside more often.
    for panel in range(1, len(found[0])):
        points = np.concatenate([own[panel] for own in found])
        assert stats.binom.sf(points.sum() - 1, len(points), 0.1) > RARE
        if family in CENSORED:
            assert stats.binom.cdf(points.sum(), len(points), 0.1) > RARE
    shares = [own[0].mean() for own in found]  # those of the whole distribution are not
    assert np.mean(shares) < 0.1 + stats.t.isf(RARE, DATA_SETS - 1) * max(stats.sem(shares), 0.01)


@pytest.mark.parametrize(
    ("family", "wrong"),
    [
        ("poisson", {"drawn_from": "zero_inflated_negative_binomial"}),
        ("gaussian", {"drawn_from": "lognormal"}),
        ("gaussian", {"drawn_from": "lognormal", "censored": True}),
        ("cloglog", {"drawn_from": "beta_binomial", "curve": -3}),
    ],
)
def test_a_wrong_model_shows(tmp_path, family, wrong):
    assert max(panel.mean() for panel in outside(tmp_path, family, 1, **wrong)) > 0.5


def test_partial_residuals_of_censored_times_scatter_about_the_curve(tmp_path):
    rng, means = np.random.default_rng(1), []
    for _ in range(max(DATA_SETS, 12)):  # within one, the censored rows share a posterior draw
        x = rng.uniform(0, 6, 500)
        life = FAMILIES["weibull"](np.sin(x), rng)
        columns = {"t": np.minimum(life, 1), "c": 1 * (life > 1), "x": x}
        svg = figure(tmp_path, "smooths", "weibull", "t | cens(c) ~ s(x)", **columns)
        _, points, curve = panels_of(svg)[0]
        means.append(np.mean(points[:, 1] - np.interp(points[:, 0], *curve.T)))
    assert stats.ttest_1samp(means, 0).pvalue > RARE


def test_a_coefficients_bar_is_labelled_with_the_number_that_it_is_drawn_at(tmp_path):
    rng = np.random.default_rng(1)
    x = rng.normal(0, 0.1, 200)
    svg = figure(tmp_path, "coefficients", "gaussian", "y ~ x", x=x, y=rng.normal(-20 * x))
    ticks = np.array(re.findall(r"<text x='([\d.]+)'[^>]*>(-?[\d.]+)<", svg), float)
    dot = float(re.search(r"M([\d.]+) [\d.]+h0", svg)[1])
    label = float(re.search(r">(-?[\d.]+) \(", svg)[1])
    assert np.polyval(np.polyfit(*ticks.T, 1), dot) == pytest.approx(label, abs=0.01)
