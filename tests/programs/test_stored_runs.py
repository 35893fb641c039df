"""The command that made a run with an earlier release resumes it. Never rewrite those folders."""

import csv
import shutil

import pytest
from programs import ROOT, draws_of, run, write_table

RUNS = ROOT / "tests/fixtures/runs"
FITS = ROOT / "tests/fixtures/fits"


def rows_of(folder):
    return [line for line in draws_of(folder)["chain_1.csv"].splitlines() if line[:1] != b"#"]


def predictions_in(folder):
    with open(folder / "new_predictions.csv") as file:
        rows = list(csv.DictReader(file))
    columns = [name for name in rows[0] if name.startswith(("eta", "mean", "p_"))]
    return [float(row[name] or "nan") for row in rows for name in columns]


@pytest.mark.parametrize("line", (RUNS / "commands.txt").read_text().splitlines())
def test_a_stored_run_is_extended_and_keeps_its_draws(tmp_path, line):
    shutil.copytree(RUNS, tmp_path, dirs_exist_ok=True)
    words = line.split()
    folder = tmp_path / words[words.index("--output") + 1]
    before = rows_of(folder)
    run(*words, "--resume", cwd=tmp_path)
    assert rows_of(folder) == before
    first_format = (folder / "chain_1.checkpoint").read_bytes()[8] == 1
    done = run(*words[:-1], 9, "--resume", cwd=tmp_path)
    assert ("tuned themselves again" in done.stderr) == first_format
    assert "tuned themselves" not in run(*words[:-1], 12, "--resume", cwd=tmp_path).stderr
    assert rows_of(folder)[:6] == before and len(rows_of(folder)) == 13


def test_an_earlier_run_with_no_draws_given_ends_where_it_would_have(tmp_path):
    shutil.copytree(RUNS, tmp_path, dirs_exist_ok=True)
    line = "--data visits.csv --formula score~dose+(1|clinic) --output default_draws"
    done = run(
        "regression", *line.split(), "--chains", 1, "--warmup", 9000, "--resume", cwd=tmp_path
    )
    assert "doubles" not in done.stdout and len(rows_of(tmp_path / "default_draws")) == 1 + 2000


@pytest.mark.parametrize("folder", sorted(own.parent.name for own in FITS.glob("*/fit.fmala")))
def test_a_saved_fit_predicts_as_it_did(tmp_path, folder):
    shutil.copytree(FITS, tmp_path, dirs_exist_ok=True)
    before = predictions_in(tmp_path / folder)
    (tmp_path / folder / "new_predictions.csv").unlink()
    new = "visits_new.csv" if folder.startswith("visits") else "identities_new.csv"
    run("regression", "--output", folder, "--predict", new, cwd=tmp_path)
    assert predictions_in(tmp_path / folder) == pytest.approx(before, rel=1e-8, nan_ok=True)


LARGE = {
    "cosines": "--data map.csv --graph edges.csv --family poisson --formula y~bym2(a,along=t)",
    "unlisted_rows": "--data long.csv --formula y~t+(1|a)",
}


def write_large_tables(folder):
    """The tables of those runs, which are too long to keep. These formulas must never change."""
    for name, n, areas in [("map", 13 * 301, 301), ("long", 200_001, 11), ("new", 3, 11)]:
        columns = {"y": [k * k % 7 for k in range(n)], "a": [k % areas for k in range(n)]}
        write_table(folder / f"{name}.csv", columns | {"t": [k // 301 % 13 for k in range(n)]})
    write_table(folder / "edges.csv", {"a": range(300), "b": range(1, 301)})


@pytest.mark.parametrize("name", LARGE)
def test_a_large_stored_run_predicts_as_it_did_and_is_extended(tmp_path, name):
    shutil.unpack_archive(RUNS.parent / f"large/{name}.tar.xz", tmp_path)
    write_large_tables(tmp_path)
    folder = tmp_path / name
    predicted, drawn = predictions_in(folder), rows_of(folder)
    (folder / "new_predictions.csv").unlink()
    run("regression", "--output", name, "--predict", "new.csv", cwd=tmp_path)
    assert predictions_in(folder) == pytest.approx(predicted, rel=1e-8)
    line = f"{LARGE[name]} --output {name} --chains 1 --warmup 30 --draws 9 --resume --plan"
    done = run("regression", *line.split(), cwd=tmp_path)
    assert ("13 cosines" in done.stdout) == (name == "cosines")
    assert (folder / "predictions.csv").exists() == (name == "cosines")
    assert rows_of(folder)[:6] == drawn and len(rows_of(folder)) == 10
