"""Related levels, several responses and their like, from the command."""

import csv

import numpy as np
import pytest
from programs import rows, run, write_table

QUICK = ["--chains", 1, "--warmup", 50, "--draws", 20]


def fit(folder, formula, *flags, status=0):
    line = ["--data", "t.csv", "--formula", formula, "--output", "out", "--overwrite"]
    return run("regression", *line, *flags, cwd=folder, status=status)


def write_herd(folder, generations, size):
    """A tenth of each generation are the next one's sires. Both sds are 1."""
    rng, n = np.random.default_rng(1), generations * size
    merit, dam, sire = rng.normal(size=n), np.zeros(n, int), np.zeros(n, int)
    for start in range(size, n, size):
        own = slice(start, start + size)
        dam[own] = start - size + 1 + rng.integers(size // 2, size=size)
        sire[own] = start - size // 2 + 1 + rng.integers(size // 10, size=size)
        merit[own] = (merit[dam[own] - 1] + merit[sire[own] - 1]) / 2 + merit[own] / np.sqrt(2)
    parents = {"dam": [k or "" for k in dam], "sire": [k or "" for k in sire]}
    write_table(folder / "herd.csv", {"id": range(1, n + 1)} | parents)
    write_table(folder / "t.csv", {"id": range(1, n + 1), "y": merit + rng.normal(size=n)})
    return "y ~ (1 | gr(id, pedigree = P))", "--data2", "P=herd.csv"


@pytest.fixture
def table(tmp_path):
    x, k = np.sin(np.arange(60) ** 2), np.arange(60)
    columns = {"x": x, "t": k, "g": np.array(list("abc"))[k % 3], "y": x + np.cos(k), "n": k % 5}
    write_table(tmp_path / "t.csv", columns)
    return tmp_path


def test_a_pedigree_gives_one_posterior_with_a_factor_and_without(tmp_path):
    line = write_herd(tmp_path, 4, 100)
    assert "carrying" in fit(tmp_path, *line, "--plan").stdout
    first = rows(tmp_path / "out/summary.csv")
    fit(tmp_path, *line, "--moves", "levels,centred,non-centred")
    second = rows(tmp_path / "out/summary.csv")
    for name in ("intercept", "sigma", "sd_id", "eta[1]"):
        a, b = first[name], second[name]
        assert abs(a["mean"] - b["mean"]) < 4 * np.hypot(a["mcse_mean"], b["mcse_mean"])


def test_a_large_pedigree_forms_no_factor_and_finds_the_truth(tmp_path):
    line = write_herd(tmp_path, 10, 2000)
    assert "would fill in" in fit(tmp_path, *line, "--plan", "--chains", 1, "--draws", 200).stdout
    found = rows(tmp_path / "out/summary.csv")
    for name in ("sigma", "sd_id"):
        assert abs(found[name]["mean"] - 1) < 4 * found[name]["sd"]


@pytest.mark.parametrize(
    ("form", "text", "cause"),
    [
        ("pedigree", "id,dam,sire\na,b,\nb,c,\nc,a,\n", "is its own ancestor"),
        ("pedigree", "id,dam,sire\na,,\nb,,\nc,,\na,b,c\n", "'a' twice"),
        ("cov", ",a,b\na,1,0\nb,0,1\n", "'c' is not in"),
        ("cov", ",a,b,c\na,1,2,0\nb,2,1,0\nc,0,0,1\n", "not positive definite"),
        ("precision", "i,j,value\na,a,1\nb,b,1\nc,c,1\na,b,2\n", "not positive definite"),
        ("tree", "((a:1,b:1):1,d:2);", "'c' is not in"),
        ("tree", "((a,b),c);", "length"),
        ("cov", "i,j,value\na,a,1\nb,b,\nc,c,1\n", "row 2 of its column 'value' is missing"),
    ],
)
def test_a_bad_relationship_is_refused_with_its_cause(table, form, text, cause):
    (table / "object.txt").write_text(text)
    done = fit(table, f"y ~ (1 | gr(g, {form} = A))", "--data2", "A=object.txt", status=1)
    assert cause in done.stderr and not (table / "out").exists()


@pytest.mark.parametrize(
    ("formula", "flags", "cause"),
    [
        ("y ~ (1 | gr(g, cov = A))", [], "data2"),
        ("y ~ x", ["--data2", "A=t.csv"], "A"),
        ("y ~ a * x; a ~ 1; nl = TRUE", [], "a_intercept"),
        ("y ~ mo(g)", [], "has no order"),
        ("y ~ unstr(n, g)", [], "has two rows at the visit"),
        ("y ~ rw2(t)", ["--prior-only"], "flat"),
        ("y ~ x; n ~ x; rescor = TRUE", ["--family", "gaussian; poisson"], "gaussian"),
        ("y ~ x", ["--prior", "beta ~ horseshoe(3)"], "fewer than all"),
    ],
)
def test_a_mistake_in_a_wider_model_is_named(table, formula, flags, cause):
    assert cause in fit(table, formula, *flags, status=1).stderr


def test_each_response_has_its_own_line_of_predictions(table):
    fit(table, "y ~ x; n ~ (1 | g)", "--family", "gaussian; poisson", "--predict", "t.csv", *QUICK)
    with open(table / "out/new_predictions.csv") as file:
        lines = list(csv.DictReader(file))
    counts = [line for line in lines if line["response"] == "n"]
    assert len(lines) == 120 and len(counts) == 60
    assert all(float(line["q95"]).is_integer() for line in counts)


def test_a_forecast_and_a_surface_are_drawn(table):
    write_table(table / "new.csv", {"t": range(60, 70), "x": [0] * 10, "n": [1] * 10})
    fit(table, "y ~ te(x, n) + ar1(t)", "--predict", "new.csv", *QUICK)
    for name in ("forecast.svg", "surface.svg"):
        assert "<svg" in (table / "out" / name).read_text()


def test_tweedie_has_a_finite_density_on_whole_numbers(table):
    fit(table, "n ~ x", "--family", "tweedie")
    assert np.isfinite(list(map(float, rows(table / "out/summary.csv")["power"].values()))).all()
    assert "\ninf," not in (table / "out/chain_1.csv").read_text()


def test_a_pedigrees_columns_are_found_by_their_names(table):
    def summary(text):
        (table / "p.csv").write_text(text)
        fit(table, "y ~ (1 | gr(g, pedigree = P))", "--data2", "P=p.csv", *QUICK)
        return (table / "out/summary.csv").read_text()

    plain = summary("one,two,three\na,,\nb,,\nc,a,b\n")
    assert summary("year,Dam,Sire,ID\n1,0,0,a\n1,0,0,b\n2,a,b,c\n") == plain


def test_a_nonlinear_mean_that_is_fixed_at_time_0_is_no_cause_for_a_warning(table):
    done = fit(table, "y ~ a * t; a ~ 1; nl = TRUE", "--prior", "a ~ normal(0, 1)")
    assert "warning" not in done.stdout + done.stderr
