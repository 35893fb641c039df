"""`fmala sample`, on a small library with BridgeStan's interface."""

import re
import shutil
import subprocess

import pytest
from programs import BUILD, ROOT, draws_of, rows

LIBRARY = BUILD / "tests/libtiny_stan.so"


def sample(folder, *arguments, rate=4, model=LIBRARY, status=0):
    (folder / "data.json").write_text(f'{{"rate": {rate}}}')
    line = [BUILD / "src/fmala", "sample", "--model", model, "--data", "data.json", *arguments]
    done = subprocess.run([*map(str, line)], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.mark.parametrize("sampler", ["auto", "nuts"])
def test_it_writes_stans_csv_and_warns_of_no_constant(tmp_path, sampler):
    done = sample(tmp_path, "--output", "out", "--sampler", sampler)
    warnings = re.findall("warning.*", done.stdout + done.stderr, re.IGNORECASE)
    # nuts splits no step, so from the long left tail it can overshoot the steep right one.
    assert all(sampler == "nuts" and "blew up" in line for line in warnings)
    header = b"lp__,accept_stat__,stepsize__,time,pair.1.1,pair.1.2,noise\n"
    assert header in draws_of(tmp_path / "out")["chain_4.csv"]
    time = rows(tmp_path / "out/summary.csv")["time"]
    assert abs(time["mean"] - 0.25) < 4 * time["mcse_mean"] < 0.03


def test_an_extended_run_equals_an_unbroken_one(tmp_path):
    sample(tmp_path, "--output", "whole", "--draws", 30)
    sample(tmp_path, "--output", "parts", "--draws", 10)
    sample(tmp_path, "--output", "parts", "--draws", 30, "--resume")
    whole, parts = (draws_of(tmp_path / name)["chain_2.csv"] for name in ("whole", "parts"))
    assert whole.split(b"lp__")[1] == parts.split(b"lp__")[1]
    refused = sample(tmp_path, "--output", "parts", "--resume", rate=5, status=1)
    assert "another model or data set" in refused.stderr


def test_a_stored_run_is_extended_and_keeps_its_draws(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/runs/stan_library", tmp_path / "out")
    before = draws_of(tmp_path / "out")["chain_1.csv"].split(b"lp__")[1]
    sample(tmp_path, "--output", "out", "--chains", 1, "--draws", 9, "--resume")
    after = draws_of(tmp_path / "out")["chain_1.csv"].split(b"lp__")[1]
    assert after.startswith(before) and after.count(b"\n") == before.count(b"\n") + 4


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"rate": -1}, "rate must be at least 0"),
        ({"rate": 0}, "The model said: the rate must be positive"),
        ({"model": "model.stan"}, "compile it with BridgeStan"),
        ({"model": "data.json"}, "cannot load 'data.json'"),
        ({"model": BUILD / "tests/libmpi_faults.so"}, "has no function bs_model_construct"),
    ],
)
def test_what_cannot_be_sampled_is_refused_by_name(tmp_path, given, said):
    assert said in sample(tmp_path, status=1, **given).stderr
