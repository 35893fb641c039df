"""The command that made a run with an earlier release resumes it. Never rewrite those folders."""

import shutil

import pytest
from programs import ROOT, draws_of, run

RUNS = ROOT / "tests/fixtures/runs"


def rows_of(folder):
    return [line for line in draws_of(folder)["chain_1.csv"].splitlines() if line[:1] != b"#"]


@pytest.mark.parametrize("line", (RUNS / "commands.txt").read_text().splitlines())
def test_a_stored_run_is_extended_and_keeps_its_draws(tmp_path, line):
    shutil.copytree(RUNS, tmp_path, dirs_exist_ok=True)
    words = line.split()
    folder = tmp_path / words[words.index("--output") + 1]
    before = rows_of(folder)
    run(*words, "--resume", cwd=tmp_path)
    assert rows_of(folder) == before
    run(*words[:-1], 12, "--resume", cwd=tmp_path)
    assert rows_of(folder)[:6] == before and len(rows_of(folder)) == 13
