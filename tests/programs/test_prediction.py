"""--predict, against the same rows fitted with a missing response, and against definitions."""

import csv
import math
import random
from statistics import NormalDist

import pytest
from programs import draws_of, rows, run

HEADER = ["y", "x", "f", "g", "t", "day", "n"]
# Of a mean and of a 5% point from about 300 effective snapshots, in sds.
MEAN_ERROR, TAIL_ERROR = 0.06, 0.125


def write(path, header, table):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header, *table])
    return path


def clinics(first=0, last=40):
    noise, table = random.Random(1), []
    effects = [(noise.gauss(0, 0.5), noise.gauss(0, 0.3)) for _ in range(9)]
    for i in range(4 * first, 4 * last):
        x, t, (level, slope) = noise.gauss(2, 1), i // 4, effects[i % 9]
        y = level + slope * x + math.sin(t / 5) + t % 4 / 4 + noise.gauss(0, 0.3)
        month = f"{2019 + t // 12}{t % 12 + 1:02}"
        table.append([y, x, "abc"[i % 7 % 3], f"g{i % 9}", t, month, 1 + i % 5])
    return table


def predicted(folder, table, formula, header, new, *more, status=0):
    line = ["--data", write(folder / "table.csv", HEADER, table), "--formula", formula]
    line += ["--output", folder / "out", "--predict", write(folder / "new.csv", header, new)]
    done = run("regression", *line, *more, status=status)
    return done.stderr if status else list(rows(folder / "out/new_predictions.csv").values())


def test_fitted_rows_are_predicted_as_they_were_fitted(tmp_path):
    table = clinics()
    formula = "y ~ poly(x, 2) * relevel(f, 'c') + scale(t) + I(n > mean(n)) + I(x * (f == 'a'))"
    formula += " + (1 + I(x + 100) | g) + (1 | g:f) + rw1(day) + offset(n / 10)"
    chosen = [157, 1, 2]  # which have neither all the levels nor the table's means
    new = [table[i][1:] for i in chosen]
    found = predicted(tmp_path, table, formula, HEADER[1:], new, "--draws", 200, "--chains", 2)
    fitted = rows(tmp_path / "out/predictions.csv")
    for i, row in zip(chosen, found, strict=True):
        assert row["mean"] == pytest.approx(fitted[str(i + 1)]["mean"], abs=1e-7)
        assert row["mean"] - row["eta"] == pytest.approx(table[i][-1] / 10, abs=1e-7)


NUMBERS = ["{}", "scale({})", "I({} - mean({}))", "exp({} / max({}))", "I({} / sd({}))", "abs({})"]
TERMS = ["{}", "poly({}, 2)", "{}:f", "s({}, k = 4)", "s({}, by = f, k = 4)", "({} | g)"]
TERMS += ["I({} > median({}))", "factor(n)", "relevel(f, 'b')", "(1 | f:g)", "rw1(day)"]
TERMS += ["ar1(t, by = f)", "seasonal(day, 12)", "rw2(t)", "offset({} / 9)"]


@pytest.mark.parametrize("seed", range(25))
def test_any_of_the_fitted_rows_are_predicted_as_fitted_by_a_random_formula(tmp_path, seed):
    choices, table = random.Random(seed), clinics()
    terms = [
        term.replace("{}", choices.choice(NUMBERS).replace("{}", choices.choice(NUMBERS)))
        for term in choices.sample(TERMS, 2)
    ]
    formula = f"y ~ {terms[0].replace('{}', 'x')} + {terms[1].replace('{}', 'n')}"
    chosen = choices.sample(range(len(table)), choices.choice([1, 2, 9]))
    short = ["--chains", 1, "--warmup", 50, "--draws", 20]
    found = predicted(tmp_path, table, formula, HEADER[1:], [table[i][1:] for i in chosen], *short)
    fitted = rows(tmp_path / "out/predictions.csv")
    for i, row in zip(chosen, found, strict=True):
        assert row["mean"] == pytest.approx(fitted[str(i + 1)]["mean"], abs=1e-6)


def test_the_seed_chooses_the_noise_of_new_responses(tmp_path):
    predicted(tmp_path, clinics(), "y ~ x", ["x"], [[1]])

    def quantiles(*seed):
        run("regression", "--output", tmp_path / "out", "--predict", tmp_path / "new.csv", *seed)
        return rows(tmp_path / "out/new_predictions.csv")["1"]["q95"]

    assert quantiles("--seed", 2) == quantiles("--seed", 2) != quantiles("--seed", 3)


@pytest.mark.parametrize("term", ["rw1(day)", "ar1(t)", "rw2(t) + seasonal(t, 4)", "(1 + x | g)"])
def test_a_new_time_or_level_is_drawn_as_a_missing_response_is(tmp_path, term):
    table = clinics(2, 40)
    new = [["NA", x, "a", "new", t, day, 1] for x, t, day in [(-3, 0, 201901), (5, 42, 202207)]]
    found = predicted(tmp_path, table, f"y ~ x + {term}", HEADER, new)
    line = ["--data", write(tmp_path / "all.csv", HEADER, new + table)]
    run("regression", *line, "--formula", f"y ~ x + {term}", "--output", tmp_path / "all")
    summary = rows(tmp_path / "all/summary.csv")
    for k, row in enumerate(found, 1):
        eta = summary[f"eta[{k}]"]
        assert abs(row["eta"] - eta["mean"]) < 4 * MEAN_ERROR * eta["sd"]
        width = 2 * NormalDist().inv_cdf(0.95) * eta["sd"]
        assert abs(row["eta_q95"] - row["eta_q05"] - width) < 4 * 2**0.5 * TAIL_ERROR * eta["sd"]


def test_a_finished_run_predicts_without_sampling_again(tmp_path):
    table = [[int(y > 0.5) * n, x, f, g, t, day, n] for y, x, f, g, t, day, n in clinics()]
    formula, more = "cbind(y, n - y) ~ f + (1 | g)", ["--family", "binomial", "--draws", 300]
    new = [["a", "g1", 10], ["a", "", 10], ["a", "other", 10], ["a", "other", 0], ["", "g1", 1]]
    first = predicted(tmp_path, table, formula, "fgn", new, *more)
    draws = draws_of(tmp_path / "out")
    assert [math.isnan(row["eta"]) for row in first] == [False, True, False, False, True]
    assert first[2]["eta_q05"] == first[3]["eta_q05"] and first[3]["q95"] == 0
    (one,) = predicted(tmp_path, table, formula, "gf", [["g1", "a"]], *more)
    assert one["mean"] == pytest.approx(first[0]["mean"] / 10) and one["q95"] == 1
    assert draws_of(tmp_path / "out") == draws


def test_a_table_of_one_word_and_a_map_and_a_lattice(tmp_path):
    (tmp_path / "graph.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    more = ["--graph", tmp_path / "graph.csv", "--draws", 150]  # so both files use every draw
    found = predicted(tmp_path, clinics(), "y ~ bym2(f)", "f", ["c", "d", "e"], *more)
    assert found[0]["mean"] == pytest.approx(rows(tmp_path / "out/predictions.csv")["3"]["mean"])
    widths = [row["eta_q95"] - row["eta_q05"] for row in found]
    assert widths[0] < min(widths[1:])
    more = ["--draws", 100, "--overwrite"]
    (cell,) = predicted(tmp_path, clinics(), "y ~ matern(n, t)", "nt", [[3, 1]], *more)
    assert cell["mean"] == pytest.approx(rows(tmp_path / "out/predictions.csv")["8"]["mean"])


@pytest.mark.parametrize(
    ("formula", "header", "row", "message"),
    [
        ("y ~ f + x", "fx", ["B", 1], "line 2, column 'f': 'B' is a level that was not fitted"),
        ("y ~ f + x", "fn", ["a", 1], "has no column 'x'"),
        ("y ~ rw1(t)", "tx", [1.5, 1], "is not a whole number of steps of 1"),
        ("y ~ rw1(t)", "tx", [1e6, 1], "the limit is 20000"),
        ("y ~ matern(n, t)", "nt", [6, 1], "is outside the lattice"),
    ],
)
def test_a_row_that_cannot_be_predicted_is_refused_first(tmp_path, formula, header, row, message):
    assert message in predicted(tmp_path, clinics(), formula, header, [row], status=1)
    assert not (tmp_path / "out").exists()


def test_a_folder_alone_predicts_as_its_whole_command_does(tmp_path):
    (tmp_path / "graph.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    table = [[y, x, f, g, t, f"{t % 28 + 1}/01/2020", "secret"] for y, x, f, g, t, *_ in clinics()]
    formula = "y ~ scale(x) + (1 | g) + bym2(f) + rw1(day)"
    more = ["--graph", tmp_path / "graph.csv", "--prior", "sd ~ normal(0, 1)", "--draws", 50]
    new = [[0.5, "d", "new", "01/02/2020"]]  # which only the fitted dates show to be February
    first = predicted(tmp_path, table, formula, ["x", "f", "g", "day"], new, *more)
    for file in [*tmp_path.glob("out/chain*"), tmp_path / "table.csv", tmp_path / "graph.csv"]:
        file.unlink()
    (tmp_path / "out/new_predictions.csv").unlink()
    line = ["--output", tmp_path / "out", "--predict", tmp_path / "new.csv"]
    run("regression", *line)
    assert list(rows(tmp_path / "out/new_predictions.csv").values()) == first

    saved = tmp_path / "out/fit.fmala"
    whole = saved.read_bytes()
    assert b"secret" not in whole
    for damaged, message in [
        (whole[:-1], "truncated"),
        (whole[:-1] + bytes([whole[-1] ^ 1]), "checksum"),
        (whole[:8] + b"\x63" + whole[9:], "format version 99"),
        (b"y,x\n", "not an fmala saved fit"),
    ]:
        saved.write_bytes(damaged)
        assert message in run("regression", *line, status=1).stderr
