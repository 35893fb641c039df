"""A good fit.fmala outlives whatever befalls the run that was to replace it."""

import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from programs import command, rows, run, write_table


@pytest.fixture
def line(tmp_path):
    """The flags of a finished run, but for its formula and draws."""
    x, g = np.sin(np.arange(400)), np.arange(400) % 80
    table = write_table(tmp_path / "t.csv", {"y": x + np.cos(g) + np.cos(x * 999), "x": x, "g": g})
    flags = ["--data", table, "--output", tmp_path / "out", "--chains", 1]
    run("regression", *flags, "--formula", "y ~ x + (1 | g)", "--draws", 200)
    return flags


def test_a_killed_overwrite_leaves_no_mixture_of_two_models(tmp_path, line):
    out = tmp_path / "out"
    before = (out / "fit.fmala").read_bytes()
    other = ["--formula", "y ~ 1", "--family", "student", "--thin", 10**6, "--overwrite"]
    with subprocess.Popen(command("regression", *line, *other)) as second:
        while second.poll() is None and (out / "summary.csv").exists():
            time.sleep(0.01)
        second.kill()
    assert (out / "replaced.fmala").read_bytes() == before and not (out / "fit.fmala").exists()
    refused = run("regression", "--output", out, "--predict", tmp_path / "t.csv", status=1)
    assert "not finished" in refused.stderr
    run("regression", *line, "--formula", "y ~ 1", "--overwrite")
    assert not (out / "replaced.fmala").exists() and "beta_x" not in rows(out / "summary.csv")


def test_an_overwrite_that_is_refused_touches_nothing(tmp_path, line):
    def files():
        return {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}

    before = files()
    many = ["--formula", "y ~ x", "--draws", 10**12, "--overwrite"]
    message = run("regression", *line, *many, status=1).stderr
    assert "--draws" in message and "Options" not in message and files() == before


def test_a_resumed_run_that_cannot_write_keeps_the_saved_fit(tmp_path, line):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), len(before)))

    before = (tmp_path / "out/fit.fmala").read_bytes()
    longer = ["--formula", "y ~ x + (1 | g)", "--draws", 300, "--resume"]
    run("regression", *line, *longer, status=1, preexec_fn=limit_files)
    assert (tmp_path / "out/fit.fmala").read_bytes() == before
