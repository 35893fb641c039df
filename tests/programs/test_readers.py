"""cmdstanpy, ArviZ, NumPy and R's posterior load our files and give our summary."""

import subprocess

import arviz
import cmdstanpy
import numpy as np
import pytest
from programs import rows, run, write_returns

COLUMNS = ["mean", "sd", "ess_bulk", "ess_tail", "rhat"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers")
    write_returns(path / "r.csv", 10)
    options = ["--draws", 500, "--thin", 2, "--save-all", "--output", path / "run"]
    run("stochastic_volatility", "--data", path / "r.csv", *options)
    return path / "run"


def ours(folder, column):
    return [row[column] for row in rows(folder / "summary.csv").values()]


def test_cmdstanpy_and_numpy_read_the_same_draws(folder):
    fit = cmdstanpy.from_csv(str(folder / "chain_*.csv"))
    assert fit.chains == 4 and fit.stan_variable("x").shape == (2000, 10)
    assert fit.draws()[:, :, 3:].mean((0, 1)) == pytest.approx(ours(folder, "mean"), rel=1e-12)
    arrays = np.concatenate([np.load(file) for file in folder.glob("chain_*.npy")])
    assert np.array_equal(np.sort(arrays[:, 1]), np.sort(fit.stan_variable("phi")))


def test_arviz_gives_our_diagnostics(folder):
    draws = np.stack([np.load(file) for file in sorted(folder.glob("chain_*.npy"))])
    from_npy = arviz.convert_to_dataset(draws)
    from_csv = arviz.from_cmdstanpy(cmdstanpy.from_csv(str(folder / "chain_*.csv")))
    for posterior in (from_npy, from_csv):
        summary = arviz.summary(posterior, round_to="none")
        for column in COLUMNS:
            theirs = summary[column.replace("rhat", "r_hat")].to_numpy(float)
            assert theirs == pytest.approx(ours(folder, column), rel=1e-4)


def test_a_few_states_of_a_long_path_load_too(tmp_path):
    run("stochastic_volatility", "--draws", 200, "--warmup", 200, "--output", tmp_path)
    fit = cmdstanpy.from_csv(str(tmp_path / "chain_*.csv"))
    summary = arviz.summary(arviz.from_cmdstanpy(fit), round_to="none")
    expected = rows(tmp_path / "summary.csv")["x[2000]"]["mean"]
    assert summary.loc["x_2000", "mean"] == pytest.approx(expected, rel=1e-12)


def test_r_posterior_gives_our_diagnostics(folder):
    script = """
        chains <- lapply(Sys.glob("chain_*.csv"), read.csv, comment.char = "#")
        draws <- posterior::as_draws_list(lapply(chains, as.list))
        s <- posterior::summarise_draws(draws, "mean", "sd", "ess_bulk", "ess_tail", "rhat")
        write.csv(as.data.frame(lapply(s, unclass))[-(1:3), ], "r.csv", row.names = FALSE)
    """
    subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)
    theirs = rows(folder / "r.csv").values()
    for column in COLUMNS:
        assert [row[column] for row in theirs] == pytest.approx(ours(folder, column), rel=1e-4)
