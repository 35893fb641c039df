"""Further families, predictors for other parameters, smooths and fields, from the command."""

import math
import random

import numpy as np
import pytest
from programs import draws_of, rows, run
from scipy import special, stats
from test_prediction import MEAN_ERROR, write
from test_regression import SHORT, fitted, texts_of

HEADER = ["y", "size", "count", "grade", "share", "x", "z", "g", "t", "code", "upper"]


def visits():
    noise, table = random.Random(1), []
    for i in range(144):
        x, z = noise.uniform(0, 6), noise.uniform(0, 4)
        y = math.sin(x) + i % 6 / 6 + math.cos(i // 6 / 4) / 2 + noise.gauss(0, 0.2 + z / 10)
        size, grade = math.exp(y), [1, 2, 4, 5][min(max(math.floor(y + 1.3), 0), 3)]
        code = ["none", "right", "none", "interval", "none", "none", "left"][i % 7]
        table.append([y, size, int(2 * size) * (i % 5 > 0), grade, size / (1 + size), x, z])
        table[-1] += ["abcdef"[i % 6], i // 6, code, 2 * size]
    return table


MODELS = [
    (
        "gaussian",
        "y ~ g + s(x, by = g, k = 6) + ar1(t, by = g); sigma ~ s(z, k = 5)",
        "smooths.svg",
    ),
    ("student", "y | se(z / 20, sigma = TRUE) ~ s(x, bs = 'cc') + rw1(t, by = g)", "time.svg"),
    ("gaussian", "y ~ spde(x, z, cells = 6, along = floor(t / 8))", "map.svg"),
    ("cumulative", "grade | weights(z) ~ x + (1 | g)", "predictive_check.svg"),
    ("zero_inflated_negative_binomial", "count ~ s(x); zi ~ z + (1 | g)", "predictive_check.svg"),
    ("weibull", "size | cens(code, upper) ~ x; shape ~ z + offset(z / 9)", "predictive_check.svg"),
    ("beta", "share ~ x + seasonal(t, 4, by = g); phi ~ z", "coefficients.svg"),
    ("gamma(inverse)", "size ~ x + (1 | g)", "predictive_check.svg"),
    ("poisson", "count | trunc(ub = ceiling(upper)) ~ x + (1 | g)", "predictive_check.svg"),
    ("sratio(cloglog)", "grade ~ x + (1 | g)", "predictive_check.svg"),
    ("acat", "grade ~ s(x)", "smooths.svg"),
    ("inverse_gaussian", "size | cens(code, upper) ~ x; shape ~ z", "predictive_check.svg"),
    ("shifted_lognormal", "I(size + 1) ~ x + (1 | g); sigma ~ z", "predictive_check.svg"),
    ("ordered_beta", "I(share * (count > 0)) ~ x + (1 | g)", "predictive_check.svg"),
    ("tweedie", "I(size * (count > 0)) ~ x + (1 | g); cv ~ z", "predictive_check.svg"),
]


@pytest.mark.parametrize(("family", "formula", "figure"), MODELS)
def test_fitted_rows_are_predicted_again_from_the_saved_fit(tmp_path, family, formula, figure):
    line = [*SHORT, "--family", family, "--log-lik"]
    fitted(tmp_path, HEADER, visits(), formula, *line)
    out, chosen = tmp_path / "out", [140, 3, 71]
    new = write(tmp_path / "new.csv", HEADER, [visits()[i] for i in chosen])
    run("regression", "--output", out, "--predict", new)
    own, again = rows(out / "predictions.csv"), rows(out / "new_predictions.csv")
    for k, i in enumerate(chosen):
        assert again[str(k + 1)]["mean"] == pytest.approx(own[str(i + 1)]["mean"], rel=1e-7)
    assert len(texts_of(out / figure)) > 5 and "log_lik.144" in (out / "chain_1.csv").read_text()

    whole = draws_of(out)
    fitted(tmp_path, HEADER, visits(), formula, *line[:5], 100, *line[6:])
    run(
        "regression",
        "--data",
        tmp_path / "table.csv",
        "--formula",
        formula,
        "--output",
        out,
        *line,
        "--resume",
    )
    assert draws_of(out) == whole


@pytest.mark.parametrize("sampler", ["mala", "fmala", "matched-fmala-trajectory"])
def test_other_samplers_agree_on_two_predictors(tmp_path, sampler):
    means = []
    for own in ("auto", sampler):
        fitted(tmp_path, HEADER, visits(), "y ~ x + (1 | g); sigma ~ z", "--sampler", own)
        means.append(rows(tmp_path / "out/summary.csv"))
    for name in ("beta_x", "sigma_intercept", "sigma_beta_z", "sd_g"):
        a, b = (summary[name] for summary in means)
        assert abs(a["mean"] - b["mean"]) < 4 * math.hypot(a["mcse_mean"], b["mcse_mean"])


def test_every_chain_finds_the_sign_of_a_correlation_seen_mostly_at_even_lags(tmp_path):
    paths = np.random.default_rng(1).normal(size=(40, 14))
    for t in range(1, 14):
        paths[:, t] = 0.95 * paths[:, t - 1] + (1 - 0.95**2) ** 0.5 * paths[:, t]
    table = [[path[t], t, g] for g, path in enumerate(paths) for t in [*range(0, 13, 2), 13]]
    fitted(tmp_path, "ytg", table, "y ~ ar1(t, by = g)", "--chains", 16, "--draws", 50)
    assert rows(tmp_path / "out/summary.csv")["phi_ar1_t"]["q05"] > 0.8


def test_a_series_with_a_changing_sigma_agrees_with_quadrature(tmp_path):
    rng, n = np.random.default_rng(1), 120
    late, covariance = np.arange(n) >= n // 2, 0.9 ** abs(np.arange(n)[:, None] - np.arange(n))
    y = rng.multivariate_normal(np.zeros(n), covariance + np.diag(np.where(late, 2, 0.5)))
    priors = ["sd ~ uniform(1, 1.001)", "phi_ar1_t ~ uniform(0.9, 0.9001)"]
    priors += ["sigma_intercept ~ normal(0, 1)", "sigma_beta ~ normal(0, 1)"]
    line = [word for prior in priors for word in ("--prior", prior)]
    table = np.column_stack([y, range(n), late - 0.5])
    done = fitted(tmp_path, "ytz", table, "y ~ 0 + ar1(t); sigma ~ z", *line)
    grid = np.stack(np.meshgrid(np.linspace(-1, 0.8, 25), np.linspace(-0.8, 2.4, 25))).reshape(
        2, -1
    )
    logs = [
        stats.multivariate_normal.logpdf(
            y, cov=covariance + np.diag(np.exp(2 * a + 2 * b * table[:, 2]))
        )
        for a, b in grid.T
    ]
    exact = grid @ special.softmax(logs - (grid**2).sum(0) / 2)
    summary = rows(tmp_path / "out/summary.csv")
    for name, mean in zip(("sigma_intercept", "sigma_beta_z"), exact, strict=True):
        assert abs(summary[name]["mean"] - mean) < 4 * summary[name]["mcse_mean"]
    assert "Warning" not in done.stdout


def test_an_ordinal_baseline_has_an_eta_of_zero_and_no_warning(tmp_path):
    done = fitted(tmp_path, HEADER, visits(), "grade ~ I(t > 2)", "--family", "cumulative")
    assert "Warning" not in done.stdout and rows(tmp_path / "out/summary.csv")["eta[1]"]["sd"] == 0


def test_an_unused_category_has_two_thresholds_close_together(tmp_path):
    done = fitted(tmp_path, HEADER, visits(), "grade ~ 1", "--family", "cumulative")
    t = [rows(tmp_path / "out/summary.csv")[f"threshold[{k}]"] for k in (1, 2, 3, 4)]
    below = sum(row[3] <= 2 for row in visits()) / 144
    assert "Warning" not in done.stdout and 0 < t[2]["mean"] - t[1]["mean"] < 0.1
    assert abs(t[1]["mean"] - math.log(below / (1 - below))) < t[1]["sd"]


@pytest.mark.parametrize(
    ("family", "formula", "message"),
    [
        ("beta", "I(share * (t != 1)) ~ x", "line 8: I(share*(t!=1)) = 0 is not strictly between"),
        ("gaussian", "y | weights(1 - t) ~ x", "line 14: 1-t = -1 is negative, and a weight"),
        ("gaussian", "y | se(1.5 - t) ~ x", "line 14: 1.5-t = -0.5 is negative, and a standard"),
        ("weibull", "size | cens(code, upper / 4) ~ x", "line 5: upper/4"),
        ("weibull", "size | cens(g) ~ x", "line 2, column 'g': 'a' is no censoring code"),
        ("weibull", "size | cens(code) ~ x", "whose upper end is not given"),
        ("poisson", "count | cens(code) ~ x", "only a continuous family"),
        ("negative_binomial", "count ~ x; zi ~ x", "no parameter 'zi' that a formula can predict"),
        ("gaussian", "y ~ s(t %% 3)", "only 3 distinct values"),
        ("gaussian", "y ~ s(x, k = 5000)", "from 4 to 100"),
        ("gaussian", "y ~ spde(x, z, cells = 5000)", "from 4 to 400"),
        ("gaussian", "y ~ ar1(round(100 * x), by = z)", "which is too many"),
        ("cumulative", "g ~ x", "ordered(g, levels = c("),
        ("gaussian", "y | trunc(lb = 9) ~ x", "is below its lower bound, 9"),
        ("lognormal(log)", "size ~ x", "cannot have the link log"),
        ("tweedie", "size | trunc(ub = 99) ~ x", "tweedie cannot be truncated"),
        ("categorical", "g ~ x + offset(z)", "offset"),
        ("categorical", "factor(t) ~ x", "takes from 2 to 20"),
    ],
)
def test_bad_input_is_refused_before_sampling(tmp_path, family, formula, message):
    assert (
        message in fitted(tmp_path, HEADER, visits(), formula, "--family", family, status=1).stderr
    )
    assert not (tmp_path / "out/chain_1.checkpoint").exists()


def test_longitude_gets_a_note_and_a_coarse_lattice_a_warning(tmp_path):
    table = [[math.sin(3 * row[5]) + row[0] / 5, *row[5:7]] for row in visits()]
    done = fitted(tmp_path, ["y", "lon", "lat"], table, "y ~ spde(lon, lat, cells = 6)")
    assert "cosine of the latitude" in done.stderr and "under three of its cells" in done.stdout


def test_a_later_time_and_a_new_level_have_the_prior_spread(tmp_path):
    priors = {"sd": 0.5, "phi_bym2_g": 0.5, "phi_ar1_t": 0.5}
    line = [
        w for name, v in priors.items() for w in ("--prior", f"{name} ~ uniform({v}, {v + 1e-3})")
    ]
    (tmp_path / "graph.csv").write_text("from,to\na,b\nb,c\nc,d\nd,e\ne,f\nf,a\n")  # all alike
    new = write(tmp_path / "new.csv", ["g", "t", "code"], [["a", 90, "other"], ["a", 3, "none"]])
    line += ["--graph", tmp_path / "graph.csv", "--predict", new, "--draws", 500]
    fitted(tmp_path, HEADER, visits(), "y ~ 0 + bym2(g, along = t) + ar1(t, by = code)", *line)
    far = rows(tmp_path / "out/new_predictions.csv")["1"]
    sd = 0.5 * math.sqrt(2)
    assert abs(far["eta"]) < 4 * MEAN_ERROR * sd and (tmp_path / "out/areas.svg").exists()
    assert (far["eta_q95"] - far["eta_q05"]) / 3.29 == pytest.approx(sd, rel=4 * MEAN_ERROR)


def test_spde_agrees_with_the_exact_matern_process(tmp_path):
    rng, n = np.random.default_rng(1), 300
    sites = rng.uniform(0, 1000, (n, 2))
    sites[-10:] = sites[:10]
    distances = np.linalg.norm(sites[:, None] - sites, axis=2) + 1e-9

    def correlation(span):
        return 8**0.5 / span * distances * special.k1(8**0.5 / span * distances)

    y = 2 + rng.multivariate_normal(np.zeros(n), correlation(350) + 0.4**2 * np.eye(n))
    table = np.column_stack([y, sites + [500_000, 5_000_000]])
    fitted(tmp_path, "yen", table, "y ~ spde(e, n)", "--chains", 2, "--draws", 1500)
    summary = rows(tmp_path / "out/summary.csv")

    # Quadrature over the logs of the range, the sd and sigma, with the intercept in the covariance.
    s, logs, means = y.std(ddof=1), [], []
    for span in np.geomspace(150, 3000, 24):
        prior = stats.invgamma.logpdf(span, 1, scale=math.log(2) * np.ptp(sites, axis=0).max() / 5)
        for sd in np.geomspace(0.5, 6, 24):
            values, vectors = np.linalg.eigh(
                sd**2 * correlation(span) + (2.5 * s) ** 2 * (n - 1) / n
            )
            scores = vectors.T @ (y - y.mean())
            for sigma in np.geomspace(0.28, 0.55, 12):
                total = values + sigma**2
                fit = -(np.log(total) + scores**2 / total).sum() / 2
                logs.append(fit + prior - (sd + sigma) / s + math.log(span * sd * sigma))
                means.append(y.mean() + vectors @ (values / total * scores))
    exact = special.softmax(logs) @ np.array(means)
    eta = [summary[f"eta[{i + 1}]"] for i in range(n)]
    gaps = [(own["mean"] - truth) / own["sd"] for own, truth in zip(eta, exact, strict=True)]
    assert np.sqrt(np.mean(np.square(gaps))) < 0.1
    assert "Posterior sd of the field" in texts_of(tmp_path / "out/map.svg")


def test_the_probabilities_of_categories_are_predicted_again_from_the_saved_fit(tmp_path):
    fitted(tmp_path, HEADER, visits(), "code ~ x + (1 | g)", *SHORT, "--family", "categorical")
    out, new = tmp_path / "out", write(tmp_path / "new.csv", HEADER, [visits()[71]])
    run("regression", "--output", out, "--predict", new)
    own, again = rows(out / "predictions.csv")["72"], rows(out / "new_predictions.csv")["1"]
    names = [f"p_{code}" for code in ("interval", "left", "none", "right")]
    assert [again[name] for name in names] == pytest.approx([own[name] for name in names], rel=1e-7)
    assert sum(own[name] for name in names) == pytest.approx(1)
