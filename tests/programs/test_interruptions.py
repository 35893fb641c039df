"""Runs that are killed, interrupted or extended lose nothing."""

import os
import random
import signal
import subprocess
import time

import numpy as np
import pytest
from programs import FIXED, command, draws_of, run, write_returns


def settings(tmp_path, folder, *extra):
    return [
        *["--data", tmp_path / "r.csv", "--output", tmp_path / folder, "--save-all"],
        *["--chains", 3, "--threads", 2, "--warmup", 3000, "--thin", 5, *extra],
    ]


@pytest.mark.parametrize("model", [FIXED, []], ids=["fixed", "inferred"])
def test_draws_are_byte_identical_after_thirty_kills(tmp_path, model):
    write_returns(tmp_path / "r.csv", 300)
    model = [*model, "--draws", 600]
    started = time.monotonic()
    run("stochastic_volatility", *settings(tmp_path, "whole", *model))
    duration = time.monotonic() - started
    expected = draws_of(tmp_path / "whole")

    moments = random.Random(1)
    kills = folders = 0
    while kills < 30:
        folders += 1
        name = f"killed{folders}"
        arguments = settings(tmp_path, name, *model, "--resume", "--checkpoint-seconds", 0.003)
        for _ in range(10):
            line = command("stochastic_volatility", *arguments)
            with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
                time.sleep(moments.uniform(0, duration / 2))
                process.kill()
            assert process.returncode in (0, -signal.SIGKILL)
            if process.returncode == 0:
                break
            kills += 1
        run("stochastic_volatility", *arguments)
        assert draws_of(tmp_path / name) == expected
        summaries = [(tmp_path / f / "summary.csv").read_bytes() for f in ("whole", name)]
        assert summaries[0] == summaries[1]


def test_ctrl_c_leaves_readable_files_that_can_be_extended(tmp_path):
    write_returns(tmp_path / "r.csv")
    line = command("stochastic_volatility", *settings(tmp_path, "run", "--draws", 10**6))
    first = tmp_path / "run/chain_1.npy"
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (first.exists() and first.stat().st_size > 1000):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.communicate()[0]
    assert process.returncode == 130
    assert (tmp_path / "run/summary.csv").exists()
    lengths = [len(np.load(file)) for file in (tmp_path / "run").glob("*.npy")]
    assert 0 < max(lengths) < 10**6

    longer = ["--draws", max(lengths) + 100]
    run("stochastic_volatility", *settings(tmp_path, "run", *longer, "--resume"))
    run("stochastic_volatility", *settings(tmp_path, "whole", *longer))
    assert draws_of(tmp_path / "run") == draws_of(tmp_path / "whole")


def test_another_data_set_is_refused(tmp_path):
    values = write_returns(tmp_path / "r.csv")
    arguments = settings(tmp_path, "run", "--draws", 20)
    run("stochastic_volatility", *arguments)
    before = {file: file.read_bytes() for file in (tmp_path / "run").iterdir()}
    changed = (tmp_path / "r.csv").read_text().replace(str(values[9]), str(values[9] + 1e-4))
    (tmp_path / "r.csv").write_text(changed)
    refusal = run("stochastic_volatility", *arguments, "--resume", status=1)
    assert "another model or data set" in refusal.stderr
    assert before == {file: file.read_bytes() for file in (tmp_path / "run").iterdir()}


def test_a_folder_in_use_is_refused_until_its_run_is_killed(tmp_path):
    write_returns(tmp_path / "r.csv")
    arguments = settings(tmp_path, "run", "--draws", 10**6)
    with subprocess.Popen(command("stochastic_volatility", *arguments)) as first:
        try:
            while first.poll() is None and not (tmp_path / "run/chain_1.csv").exists():
                time.sleep(0.01)
            for extra in ([], ["--resume"], ["--overwrite"]):
                second = run("stochastic_volatility", *arguments, *extra, status=1, timeout=20)
                assert "is in use by another run" in second.stderr
        finally:
            first.kill()
    run("stochastic_volatility", *settings(tmp_path, "run", "--draws", 20, "--resume"))
    assert b"\0" not in (tmp_path / "run/chain_1.csv").read_bytes()


def test_a_stop_before_sampling_is_obeyed_and_touches_nothing(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    line = ["--data", tmp_path / "pipe", "--formula", "y ~ x", "--output", tmp_path / "out"]
    with subprocess.Popen(
        command("regression", *line), stdout=subprocess.PIPE, text=True
    ) as process:
        with open(tmp_path / "pipe", "w") as pipe:  # which waits until the program reads
            process.terminate()
            pipe.write("y,x\n" + "".join(f"{i % 7},{i}\n" for i in range(10_000)))
        said = process.communicate()[0]
    assert process.returncode == 130 and "family" not in said and not (tmp_path / "out").exists()
