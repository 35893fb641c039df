"""Options, input files, messages and the terminal."""

import math
import os
import pty
import subprocess
from xml.etree import ElementTree

import pytest
from programs import FIXED, ROOT, command, draws_of, rows, run, write_returns

SHORT = ["--chains", 2, "--warmup", 200, "--draws", 300]


def demo(*arguments, **options):
    return run("stochastic_volatility", *SHORT, *arguments, **options)


@pytest.mark.parametrize(
    "example",
    ["stochastic_volatility", "disease_map", "poisson_counts", "logistic_regression", "paper"],
)
def test_help(example):
    assert "--output" in run(example, "--help").stdout
    assert "--nonsense" in run(example, "--nonsense", status=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--draws", "--draws: it needs a value"),
        ("--draws 1 --draws=2", "--draws: it is given twice"),
        ("--draws 1e3", "'1e3' is not a whole number"),
        ("--seed -1", "'-1' is not a whole number"),
        ("--phi high", "--phi: 'high' is not a number"),
        ("--resume=maybe", "'maybe' is neither true nor false"),
        ("--sampler hmc", "'hmc' is none of auto, "),
        ("--draw 5", "there is no option --draw"),
    ],
)
def test_a_mistake_in_an_option_is_named(words, message):
    assert message in run("stochastic_volatility", *words.split(), status=2).stderr


def test_the_ways_of_writing_options_agree(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("y,a,b\n" + "".join(f"{i % 4},{i % 3},{i % 5}\n" for i in range(30)))
    found = []
    for words in (
        "--covariates a,b --sampler mala --seed 10",
        "--covariates a b --sampler=MALA --seed=010 --save-all=false",
        "--covariates=a --sampler mala --covariates b --seed 10",
    ):
        line = ["--data", table, "--column", "y", "--output", tmp_path / str(len(found))]
        run("poisson_counts", *words.split(), *line, *SHORT)
        found.append(draws_of(line[-1]))
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(("name", "value"), [("own_target", "x[2]"), ("quick_start", "x[151]")])
def test_the_first_programs_run(name, value):
    output = run(name)
    assert value in output.stdout and "Warning" not in output.stdout and output.stderr == ""


@pytest.mark.parametrize(
    "sampler", ["rwm", "mala", "matched-mala", "fmala", "moma", "boma", "gboma", "mala-trajectory"]
)
def test_every_sampler_runs_with_some_parameters_fixed(tmp_path, sampler):
    write_returns(tmp_path / "r.csv", 20)
    demo("--data", tmp_path / "r.csv", "--sampler", sampler, "--phi", 0.9, "--output", tmp_path)
    assert list(rows(tmp_path / "summary.csv"))[:3] == ["mu", "sigma", "x[1]"]
    for figure in ["volatility.svg", "diagnostics.svg"]:
        assert ElementTree.parse(tmp_path / figure).getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--phi", 1], "--phi"),
        (["--sigma", "nan"], "--sigma"),
        (["--thin", 0], "thin is 0"),
        (["--data", "absent.csv"], "cannot read 'absent.csv'"),
        (["--data", "r.csv", "--column", "price"], "the columns are: 'day', 'return'"),
        (["--data", "r.csv", "--prices"], "line 3, column 'return'"),
        (["--data", "huge.csv"], "too large for the memory here"),
        (["--output", "r.csv/below"], "cannot create the folder"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing_behind(tmp_path, arguments, message):
    write_returns(tmp_path / "r.csv")
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(10**12)
    assert message in demo(*arguments, status=1, cwd=tmp_path).stderr
    assert not (tmp_path / "output").exists()


def test_prices_give_the_posterior_of_their_returns(tmp_path):
    price, lines = 100.0, ["Close", "100"]
    for value in write_returns(tmp_path / "r.csv"):
        price *= math.exp(value / 100)
        lines.append(repr(price))
    (tmp_path / "p.csv").write_text("\n".join(lines))
    demo("--data", tmp_path / "r.csv", *FIXED, "--output", tmp_path / "r")
    demo("--data", tmp_path / "p.csv", "--prices", *FIXED, "--output", tmp_path / "p")
    a, b = (rows(tmp_path / name / "summary.csv") for name in "rp")
    assert [row["mean"] for row in a.values()] == pytest.approx([r["mean"] for r in b.values()])


def test_a_day_with_no_return_is_modelled(tmp_path):
    (tmp_path / "r.csv").write_text("day,return\n1,0.5\n" + "2,NA\n" * 30)
    fixed = ["--mu", 1, "--phi", 0.6, "--sigma", 0.8]
    output = run("stochastic_volatility", "--data", "r.csv", *fixed, cwd=tmp_path)
    assert "30 of them missing" in output.stdout
    last = rows(tmp_path / "output/volatility/summary.csv")["x[31]"]  # the prior, N(1, 1)
    assert abs(last["mean"] - 1) < 4 * last["mcse_mean"]
    assert abs(last["sd"] - 1) < 4 * last["mcse_mean"]


def test_results_are_not_overwritten_silently(tmp_path):
    demo(*FIXED, cwd=tmp_path)
    demo(*FIXED, "--threads", 1, cwd=tmp_path)
    first = tmp_path / "output/volatility"
    assert draws_of(first) == draws_of(tmp_path / "output/volatility-2")
    assert "--overwrite" in demo(*FIXED, "--output", first, status=1).stderr
    demo(*FIXED, "--output", first, "--overwrite", "--seed", 2)
    assert draws_of(first) != draws_of(tmp_path / "output/volatility-2")


def test_progress_is_shown_on_a_terminal_only(tmp_path):
    assert demo("--output", tmp_path / "quiet").stderr == ""
    reader, terminal = pty.openpty()
    line = command("stochastic_volatility", "--chains", 1, "--output", tmp_path / "loud")
    subprocess.run(line, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    os.close(terminal)
    assert b"\r[" in os.read(reader, 100)
    os.close(reader)


def test_the_formula_example_runs():
    expected = float(run("formula").stdout.split()[-1])
    assert 15 < expected < 25  # clinic a's 2, 5 and 9 cases double with each dose


def test_the_plan_is_printed_and_its_moves_can_be_replaced(tmp_path):
    def fit(*more, **options):
        line = ["--data", ROOT / "tests/fixtures/runs/visits.csv", *SHORT, "--output", tmp_path]
        line += ["--formula", "score ~ dose + (1 | clinic)", "--overwrite"]
        return run("regression", *line, *more, **options)

    assert "Reason" not in fit().stdout
    assert "Reason: the response is Gaussian" in fit("--plan").stdout
    assert "Move carrying" in fit("--plan", "--moves", "carrying,trajectory").stdout
    assert "--moves has 'gibbs'" in fit("--moves", "gibbs", status=1).stderr
