"""Made-up tables in the shapes that users bring. The right values are from R's lm and glm."""

import csv
import math
import random

import pytest
from programs import ROOT, rows, run, write_table
from test_regression import SHORT, fitted

TABLES = ROOT / "tests/fixtures/inputs/formulas"


def fit(folder, table, formula, family="gaussian"):
    line = ["--data", TABLES / f"{table}.csv", "--formula", formula, "--family", family]
    done = run("regression", *line, *SHORT, "--output", folder, "--overwrite")
    return rows(folder / "summary.csv"), done.stderr


def test_numbered_months_are_months(tmp_path):
    summary, said = fit(tmp_path, "numbered_months", "y ~ seasonal(month, 12)")
    assert "from 2019-01 to 2023-12 in steps of 1 month(s): 60 points" in said
    forecast = [summary[f"eta[{row}]"]["mean"] for row in (49, 50, 51)]
    assert forecast == pytest.approx([0.53, 0.86, 1.04], abs=0.1)


def test_days_across_a_change_of_the_clock_are_days(tmp_path):
    summary, said = fit(tmp_path, "summer_time", "y ~ seasonal(t, 7)")
    assert "from 2021-02-01 to 2021-04-04 in steps of 1 day(s): 63 points" in said
    forecast = [summary[f"eta[{row}]"]["mean"] for row in range(57, 64)]
    assert forecast == pytest.approx([0, 0, 0, 0, 0, 2, 2], abs=0.3)


@pytest.mark.parametrize(
    ("times", "grid"),
    [
        (["20210130", "20210131", "20210201", "20210203"], "1 day(s): 5 points"),
        (["201901", "201902", "201903", "201904"], "from 201901 to 201904 in steps of 1:"),
        (["201951", "201952", "202001", "202002"], "only 4 of the 52 points"),
        ([f"2021-03-{t}:00:00Z" for t in ("26T23", "27T23", "28T22", "29T22")], "1 day(s): 4 p"),
        ([f"2021-10-31 0{t}:00" for t in ("1:00+02", "2:00+02", "2:00+01", "3:00+01")], "(s): 4 p"),
    ],
)
def test_the_grid_is_told(tmp_path, times, grid):
    noise = random.Random(1)
    table = [[noise.gauss(0, 1), time] for time in times * 5]
    assert grid in fitted(tmp_path, "yt", table, "y ~ rw1(t)").stderr


def test_a_stray_spelling_is_named_with_its_line(tmp_path):
    summary, said = fit(tmp_path, "stray_spellings", "score ~ treatment + (1 | clinic)")
    lines = (TABLES / "stray_spellings.csv").read_text().splitlines()
    line = next(k for k, text in enumerate(lines, 1) if "Placebo" in text)
    assert f"line {line}: 'Placebo' is a level of treatment beside 'placebo'" in said
    assert "the baseline of treatment is 'Placebo'" in said
    assert sum("North" in name for name in summary) == 1


@pytest.mark.parametrize(
    ("common", "rare", "warns"),
    [
        ("placebo", "palcebo", True),
        ("high dose", "high-dose", True),
        ("M", "m", True),
        ("site A", "site B", False),
        ("A", "A-", False),
        ("1-12", "11-2", False),
    ],
)
def test_levels_that_are_meant_to_differ_get_no_warning(tmp_path, common, rare, warns):
    table = [[math.sin(i * i), rare if i < 2 else common] for i in range(20)]
    assert ("spell them alike" in fitted(tmp_path, "yf", table, "y ~ f").stderr) == warns


@pytest.mark.parametrize("response", ["yn", "lg", "factor(tw)"])
def test_yes_is_the_success_in_any_case(tmp_path, response):
    summary, _ = fit(tmp_path, "outcomes", f"{response} ~ x", "binomial")
    assert summary["beta_x"]["mean"] == pytest.approx(1.6, abs=0.37 / 2)


def test_missing_successes_are_predicted_however_the_trials_are_given(tmp_path):
    predictions = []
    for response in ("cbind(y, n - y)", "y | trials(n)"):
        fit(tmp_path, "missing_successes", f"{response} ~ x", "binomial")
        predictions.append((tmp_path / "predictions.csv").read_text())
    assert predictions[0] == predictions[1] and ",,," not in predictions[0]


def test_an_empty_cell_and_an_aliased_column_are_left_out(tmp_path):
    summary, said = fit(tmp_path, "empty_cell", "y ~ a * b")
    assert "empty cell, or 0 in every row: 'a_r:b_v'" in said
    assert summary["beta_a_q:b_v"]["mean"] == pytest.approx(-0.23, abs=0.25 / 2)
    summary, said = fit(tmp_path, "empty_cell", "y ~ a:b")
    assert "aliased" in said and sum(name.startswith("beta_") for name in summary) == 4


def test_a_scale_with_words_is_a_factor_but_a_stray_word_is_an_error(tmp_path):
    table = [[math.sin(i * i), ["0", "1", "2", "3+"][i % 4], i % 5] for i in range(40)]
    assert "taken as a factor" in fitted(tmp_path, "yfx", table, "y ~ f + x").stderr
    assert {"beta_f_3+", "beta_x"} <= {*rows(tmp_path / "out/summary.csv")}
    table[7][2] = "lost"
    said = fitted(tmp_path, "yfx", table, "y ~ f + x", status=1).stderr
    assert "line 9, column 'x': 'lost'" in said and "factor(x)" in said


def test_incomplete_rows_are_left_out_and_the_others_keep_their_numbers(tmp_path):
    table = [[math.sin(i * i), math.cos(i), "abc"[i % 3], "NA"] for i in range(30)]
    fitted(tmp_path, "yxgu", table[2:], "y ~ x + (1 | g)")
    complete = rows(tmp_path / "out/summary.csv")
    table[0][1] = table[1][1] = table[1][2] = "NA"
    said = fitted(tmp_path, "yxgu", table, "y ~ x + (1 | g)").stderr
    assert "2 of 30 rows are left out for a missing value (2 in x, 1 in g)" in said
    summary = rows(tmp_path / "out/summary.csv")
    assert "eta[2]" not in summary and summary["eta[3]"]["mean"] == complete["eta[1]"]["mean"]
    assert [*rows(tmp_path / "out/predictions.csv")] == [str(row) for row in range(3, 31)]
    assert "none is left" in fitted(tmp_path, "yxgu", table, "y ~ u", status=1).stderr


@pytest.mark.parametrize(("quote", "is_level"), [("", True), ('"', False)])
def test_a_quoted_na_is_a_level_unless_every_cell_is_quoted(tmp_path, quote, is_level):
    regions = ['"EU"', '"NA"', '"SA"', f"{quote}NA{quote}"]
    lines = [f"{quote}{math.sin(i * i)}{quote},{regions[i % 4]}\n" for i in range(40)]
    (tmp_path / "table.csv").write_text('"y","region"\n' + "".join(lines))
    line = ["--data", tmp_path / "table.csv", "--formula", "y ~ region", *SHORT]
    said = run("regression", *line, "--output", tmp_path / "out").stderr
    assert f"{10 if is_level else 20} of 40 rows are left out" in said
    assert ("beta_region_NA" in rows(tmp_path / "out/summary.csv")) == is_level


def test_rows_with_no_exposure_are_left_out_unless_they_have_events(tmp_path):
    formula = "y ~ x + offset(log(n))"
    summary, said = fit(tmp_path, "zero_exposure", formula, "poisson")
    assert "left out for an exposure of 0" in said
    for name, estimate in {"intercept": -1.0, "beta_x": 0.51}.items():
        assert abs(summary[name]["mean"] - estimate) < summary[name]["sd"] / 2
    table = [[1, 1, 2], [2, 2, 0], [0, 3, 1]]
    said = fitted(tmp_path, "yxn", table, formula, "--family", "poisson", status=1).stderr
    assert "line 3, column 'y': '2' is impossible" in said


def test_bad_trials_in_a_row_with_no_response_only_cost_its_prediction(tmp_path):
    table = [[i % 4, 5] for i in range(20)] + [["NA", -1], ["NA", 5]]
    fitted(tmp_path, "yn", table, "cbind(y, n - y) ~ 1", *SHORT, "--family", "binomial")
    predictions = rows(tmp_path / "out/predictions.csv")
    assert math.isnan(predictions["21"]["mean"])
    assert predictions["22"]["mean"] == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize(
    ("table", "formula", "estimates"),
    [
        ("years", "y ~ year * f", {"beta_year:f_b": (0.283, 0.027)}),
        ("years", "q ~ year + I(year^2)", {"beta_I(year^2)": (-0.0494, 0.0024)}),
        (
            "cell_means",
            "ph ~ 0 + arm",
            {"beta_arm_a": (7.377, 0.011), "beta_arm_b": (7.413, 0.011)},
        ),
        ("wide_offset", "y ~ x + offset(o)", {"beta_x": (47.1, 14.8), "sigma": (90, 10)}),
        (
            "year_slopes",
            "y ~ year + (1 + year | g)",
            {"sd_g_year": (0.42, 0.1), "sigma": (0.5, 0.03)},
        ),
    ],
)
def test_the_default_priors_leave_an_estimate_alone(tmp_path, table, formula, estimates):
    summary, said = fit(tmp_path, table, formula)
    for name, (estimate, error) in estimates.items():
        assert summary[name]["median"] == pytest.approx(estimate, abs=error / 2)
    assert ("are at its mean" in said) == (table == "year_slopes")


def test_another_coding_of_the_same_columns_gives_the_same_eta(tmp_path):
    plain, _ = fit(tmp_path, "years", "y ~ I(year - 2000) * f")
    for formula in ("y ~ year * f", "y ~ 0 + f + f:I(year / 1000)", "y ~ f / scale(year)"):
        other, _ = fit(tmp_path, "years", formula)
        for name in [name for name in plain if name.startswith("eta")][::10]:
            error = math.hypot(plain[name]["mcse_mean"], other[name]["mcse_mean"])
            assert abs(plain[name]["mean"] - other[name]["mean"]) < 4 * error


def test_a_model_that_cannot_give_an_answer_is_refused(tmp_path):
    for table, formula, message in [
        ("high_series", "y ~ 0 + rw1(t)", "nothing in the formula carries the level of y"),
        ("constant_within", "y ~ x + (1 | g)", "y is constant within each g"),
    ]:
        line = ["--data", TABLES / f"{table}.csv", "--formula", formula, "--output", tmp_path]
        assert message in run("regression", *line, status=1).stderr
    for formula in ("y ~ rw1(t)", "I(scale(y) / 2) ~ 0 + rw1(t)"):
        summary, _ = fit(tmp_path, "high_series", formula)
        assert 0.05 < summary["sigma"]["mean"] < 0.3


def test_rows_that_begin_as_comments_do_are_fitted(tmp_path):
    tickets = [f"# {k}" if k % 4 == 1 else f"T{k}" for k in range(20)]
    table = write_table(tmp_path / "t.csv", {"ticket": tickets, "y": [k % 7 for k in range(20)]})
    run("regression", "--data", table, "--formula", "y ~ 1", *SHORT, "--output", tmp_path / "out")
    assert len(rows(tmp_path / "out/predictions.csv")) == 20


def test_a_file_tells_the_level_or_the_row_of_each_column(tmp_path):
    def columns(folder):
        with open(folder / "columns.csv", newline="") as file:
            return {line["column"]: line for line in csv.DictReader(file)}

    summary, _ = fit(tmp_path, "level_signs", "y ~ g")
    with open(tmp_path / "chain_1.csv") as file:
        draws = list(csv.DictReader(line for line in file if line[0] != "#"))
    told = columns(tmp_path)
    assert "beta_g_A-" in {line["name"] for line in told.values()}
    for column, line in told.items():
        own = summary[line["name"]]
        assert abs(sum(float(d[column]) for d in draws) / len(draws) - own["mean"]) < own["sd"] / 2

    table = [["NA", 1], [0.5, "NA"], *([math.sin(i * i), i] for i in range(10))]
    fitted(tmp_path, "yx", table, "y ~ x", *SHORT, "--log-lik")
    assert columns(tmp_path / "out")["log_lik.1"]["row"] == "3"


def test_a_misspelt_column_is_named_before_any_row_is_checked(tmp_path):
    rows = "".join(f"{i % 7},{i % 5}\n" for i in range(1000))
    (tmp_path / "t.csv").write_text(f"y,dose\n{rows}1,2,3\n")
    line = ["--data", "t.csv", "--output", "out", "--formula"]
    said = run("regression", *line, "y ~ does", status=1, cwd=tmp_path).stderr
    assert "has no column 'does'; did you mean 'dose'?" in said
    assert (
        "line 1002 has 3 cells"
        in run("regression", *line, "y ~ dose", status=1, cwd=tmp_path).stderr
    )
