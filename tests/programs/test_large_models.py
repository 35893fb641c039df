"""Models that are large enough to be run differently, with few draws."""

import math
import random

import pytest
from programs import draws_of, rows, run, write_table

FEW = ["--chains", 1, "--warmup", 30, "--draws", 10]
CROSSED = "y ~ x + (1 | user) + (1 | item)"


def write_rows(path, names, lines):
    write_table(path, dict(zip(names, zip(*lines, strict=True), strict=True)))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("large"), random.Random(1)
    users, items = ([rng.gauss(0, sd) for _ in range(n)] for sd, n in ((0.5, 20_000), (0.7, 3000)))
    ratings = []
    for _ in range(200_001):
        i, j, x = rng.randrange(len(users)), rng.randrange(len(items)), round(rng.gauss(0, 1), 2)
        eta = 0.3 * x + users[i] + items[j]
        liked = int(rng.random() < 1 / (1 + math.exp(-eta)))
        ratings.append([round(eta + rng.gauss(0, 1), 2), liked, x, i, j])
    write_rows(folder / "ratings.csv", ["y", "liked", "x", "user", "item"], ratings)
    cells = [[rng.randrange(4), k % 70, k // 70] for k in range(4900)]
    write_rows(folder / "cells.csv", "yab", cells)
    write_rows(
        folder / "map.csv", "yat", [[rng.randrange(5), k % 400, k // 400] for k in range(4800)]
    )
    write_rows(folder / "edges.csv", "ab", [[k, k + 1] for k in range(399)])
    return folder


def fit(tables, out, table, formula, family, *more):
    line = ["--data", table, "--formula", formula, "--family", family, "--output", out]
    return run("regression", *line, *more, cwd=tables)


@pytest.mark.parametrize(
    ("model", "in_plan"),
    [
        (["ratings.csv", CROSSED, "gaussian"], "collapsed"),
        (["ratings.csv", CROSSED.replace("y", "liked"), "binomial"], "rescaling"),
        (["cells.csv", "y ~ matern(a, b)", "poisson"], "carrying"),
        (["map.csv", "y ~ bym2(a, along = t)", "poisson", "--graph", "edges.csv"], "12 cosines"),
        (["cells.csv", "y ~ s(a, by = factor(floor(b / 14)))", "poisson"], "each of 5 smooths"),
    ],
)
def test_the_draws_are_the_same_on_any_number_of_threads_and_when_resumed(
    tables, tmp_path, model, in_plan
):
    assert in_plan in fit(tables, tmp_path / "one", *model, *FEW, "--threads", 1, "--plan").stdout
    fit(tables, tmp_path / "three", *model, *FEW[:-1], 4, "--threads", 3)
    fit(tables, tmp_path / "three", *model, *FEW, "--threads", 2, "--resume")
    assert draws_of(tmp_path / "one") == draws_of(tmp_path / "three")


def test_a_long_table_recovers_the_truth_and_lists_its_rows_on_request(tables, tmp_path):
    done = fit(tables, tmp_path / "usual", "ratings.csv", CROSSED, "gaussian")
    assert "--all-rows" in done.stderr and "Warning" not in done.stdout
    summary = rows(tmp_path / "usual/summary.csv")
    for name, truth in {"beta_x": 0.3, "sigma": 1, "sd_user": 0.5, "sd_item": 0.7}.items():
        assert summary[name]["mean"] == pytest.approx(truth, abs=4 * summary[name]["sd"])
    assert "eta[1]" not in summary and not (tmp_path / "usual/predictions.csv").exists()
    assert (tmp_path / "usual/predictive_check.svg").exists()
    fit(tables, tmp_path / "all", "ratings.csv", CROSSED, "gaussian", *FEW, "--all-rows")
    assert "eta[200001]" in rows(tmp_path / "all/summary.csv")
    assert len(rows(tmp_path / "all/predictions.csv")) == 200_001


def test_a_run_that_cannot_fit_is_refused_before_it_starts(tables, tmp_path):
    line = [
        "--data",
        "ratings.csv",
        "--formula",
        CROSSED.replace("y", "liked"),
        "--family",
        "binomial",
    ]
    done = run(
        "regression", *line, "--chains", 100_000, "--output", tmp_path / "out", status=1, cwd=tables
    )
    assert "GB of memory" in done.stderr and not list(tmp_path.glob("out/chain*"))


def test_a_prediction_in_a_gap_between_sites_has_the_whole_variance_of_the_field(tmp_path):
    rng = random.Random(2)
    sites = [[k % 2 + 0.04 * rng.random(), k % 2 + 0.04 * rng.random()] for k in range(220)]
    write_rows(tmp_path / "t.csv", "yen", [[rng.gauss(0, 1), *site] for site in sites])
    write_rows(tmp_path / "new.csv", "en", [[0.5, 0.5], [0.31, 0.77], [1.6, -0.4]])
    priors = ["sd_spde ~ normal(1, 0.001)", "range_spde ~ lognormal(-3.5, 0.1)"]
    line = [word for prior in priors for word in ("--prior", prior)]
    done = fit(
        tmp_path,
        "out",
        "t.csv",
        "y ~ 0 + spde(e, n)",
        "gaussian",
        *line,
        "--draws",
        300,
        "--predict",
        "new.csv",
    )
    assert "the mesh is coarse" in done.stderr
    for row in rows(tmp_path / "out/new_predictions.csv").values():
        width = row["eta_q95"] - row["eta_q05"]
        assert width == pytest.approx(
            2 * 1.645, abs=4 * 3 / math.sqrt(500)
        )  # the error of two quantiles
