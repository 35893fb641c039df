"""The examples, with their default settings, against posteriors computed independently."""

import math
import statistics

import numpy as np
import pytest
from programs import FIXED, ROOT, data, rows, run


def sampled(tmp_path, example, *arguments):
    output = run(example, "--output", tmp_path, *arguments)
    assert "Warning" not in output.stdout
    summary = rows(tmp_path / "summary.csv")
    assert np.nanmax([row["rhat"] for row in summary.values()]) < 1.01
    return summary


def disagreements(summary, reference):
    found = []
    for name, truth in rows(ROOT / "tests/reference" / reference).items():
        ours = summary[name]
        error = math.hypot(ours["mcse_mean"], truth.get("mcse_mean", 0))
        mean_off = abs(ours["mean"] - truth["mean"]) > 4 * error + 0.05 * truth["sd"]
        # The volatility's mu has too heavy a tail for its sd to be compared.
        sd_off = name != "mu" and abs(ours["sd"] - truth["sd"]) > 4 * error + 0.05 * truth["sd"]
        if mean_off or sd_off:
            found.append(name)
    return found


@pytest.mark.parametrize("sampler", ["auto", "matched-fmala", "fmala", "fmala-trajectory"])
def test_the_volatility_path_matches_quadrature_on_every_state(tmp_path, sampler):
    arguments = ["--data", data("sp500_1990_1999.csv"), "--sampler", sampler, *FIXED]
    summary = sampled(tmp_path, "stochastic_volatility", *arguments)
    assert len(summary) == 2780
    assert disagreements(summary, "volatility_sp500_fixed.csv") == []
    ess = statistics.median((row["sd"] / row["mcse_mean"]) ** 2 for row in summary.values())
    assert 4 * 5000 / ess <= 10


@pytest.mark.parametrize("sampler", ["moma", "boma", "gboma"])
@pytest.mark.parametrize("fixed", [True, False])
def test_the_ozaki_schemes_match_quadrature_and_stan(tmp_path, sampler, fixed):
    arguments = ["--data", data("sp500_1990_1999.csv"), "--sampler", sampler, "--chains", 2]
    run("stochastic_volatility", "--output", tmp_path, *arguments, "--draws", 3000, *FIXED * fixed)
    reference = "volatility_sp500_fixed.csv" if fixed else "volatility_sp500.csv"
    summary = rows(tmp_path / "summary.csv")
    assert disagreements(summary, reference) == []
    assert statistics.median(row["sd"] / row["mcse_mean"] for row in summary.values()) > 10


def test_the_comparison_fails_for_a_slightly_wrong_model(tmp_path):
    arguments = ["--data", data("sp500_1990_1999.csv"), *FIXED[:-1], "0.14", "--draws", 2000]
    run("stochastic_volatility", "--output", tmp_path, *arguments)
    assert disagreements(rows(tmp_path / "summary.csv"), "volatility_sp500_fixed.csv") != []


@pytest.mark.parametrize("series", ["sp500_1990_1999", "gbpusd_1981_1985"])
def test_the_volatility_parameters_match_stan(tmp_path, series):
    summary = sampled(tmp_path, "stochastic_volatility", "--data", data(f"{series}.csv"))
    assert disagreements(summary, f"volatility_{series.split('_')[0]}.csv") == []
    assert max(4 * 5000 / summary[name]["ess_bulk"] for name in ["mu", "phi", "sigma"]) <= 20


@pytest.mark.parametrize("areas", ["scotland_lip", "nyc_traffic"])
def test_the_disease_maps_match_stan(tmp_path, areas):
    summary = sampled(tmp_path, "disease_map", "--data", data(f"{areas}.csv"))
    assert disagreements(summary, f"disease_{areas.split('_')[0]}.csv") == []


@pytest.mark.parametrize("name", ["pima_532", "german_numeric"])
def test_logistic_regression_matches_importance_sampling(tmp_path, name):
    table = np.loadtxt(data(f"{name}.csv"), delimiter=",", skiprows=1)
    design, y = np.column_stack([np.ones(len(table)), table[:, :-1]]), table[:, -1]
    mode = np.zeros(design.shape[1])
    for _ in range(20):
        p = 1 / (1 + np.exp(-design @ mode))
        precision = (design.T * (p * (1 - p))) @ design + np.eye(len(mode)) / 100
        mode += np.linalg.solve(precision, design.T @ (y - p) - mode / 100)
    noise = np.random.default_rng(1).standard_normal((20000, len(mode)))
    beta = mode + 1.05 * noise @ np.linalg.inv(np.linalg.cholesky(precision))
    eta = beta @ design.T
    log_w = eta @ y - np.logaddexp(0, eta).sum(1) - (beta**2).sum(1) / 200 + (noise**2).sum(1) / 2
    weights = np.exp(log_w - log_w.max())
    weights /= weights.sum()
    means = weights @ beta
    errors = np.sqrt(weights**2 @ (beta - means) ** 2)

    summary = sampled(tmp_path, "logistic_regression", "--data", data(f"{name}.csv"))
    for row, mean, error in zip(summary.values(), means, errors, strict=True):
        assert abs(row["mean"] - mean) < 4 * math.hypot(row["mcse_mean"], error)


def test_polio_mixes(tmp_path):
    summary = sampled(tmp_path, "poisson_counts", "--data", data("polio.csv"))
    assert len(summary) == 6 + 2 + 168


@pytest.mark.parametrize(
    ("example", "truth"),
    [
        ("stochastic_volatility", {"mu": -0.4, "phi": 0.98, "sigma": 0.15}),
        ("poisson_counts", {"beta[1]": 1, "beta[2]": 0.5, "phi": 0.7, "sigma": 0.3}),
        ("logistic_regression", {"beta[1]": -6, "beta[2]": 0.03, "beta[4]": 2e-5}),
        ("disease_map", {"mu": 0}),
    ],
)
def test_the_simulated_defaults_recover_what_made_them(tmp_path, example, truth):
    summary = sampled(tmp_path, example)
    for name, value in truth.items():
        assert abs(summary[name]["mean"] - value) < 4 * summary[name]["sd"]
