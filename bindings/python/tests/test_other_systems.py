"""Each front end against the real package, on one multilevel model with a correlation matrix."""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading

import arviz as az
import numba
import numpy as np
import pytest

import fmala

Y = np.array([[0.3, 1.9, 1.1], [-1.2, 0.4, -0.1], [2.5, 2.0, 3.4], [0.2, -0.6, 0.9]])
STAN = """
data { matrix[4, 3] y; }
parameters { real mu; real<lower=0> sd; vector[4] z; cholesky_factor_corr[2] L; }
transformed parameters { vector[4] level = mu + sd * z; }
model {
  mu ~ normal(0, 2); sd ~ normal(0, 1); z ~ std_normal(); L ~ lkj_corr_cholesky(3);
  for (j in 1:3) y[, j] ~ normal(level, 1);
}
generated quantities {
  real next = normal_rng(mu, sd); matrix[4, 3] left = y - rep_matrix(level, 3);
}
"""


def assert_agrees(ours, theirs):
    """Both are chains by draws, and perhaps by entries."""
    for power in (1, 2):
        a, b = (np.asarray(own).reshape(*np.shape(own)[:2], -1) ** power for own in (ours, theirs))
        for k in range(a.shape[2]):
            error = np.hypot(az.mcse(a[..., k]), az.mcse(b[..., k]))
            assert abs(a[..., k].mean() - b[..., k].mean()) < 4 * error


def written(folder, code):
    (folder / "model.stan").write_text(code)
    return folder / "model.stan"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return written(tmp_path_factory.mktemp("stan"), STAN)


def test_stan_agrees_with_its_own_sampler(program, tmp_path):
    import stanli

    fit = fmala.sample_stan(program, {"y": Y})
    assert fit.warnings == [] and {"level[1]", "L[2,1]", "next"} <= set(fit.summary().index)
    theirs = stanli.Model(stan_file=program, data={"y": Y}).sample(seed=1, refresh=0)
    for name in ("mu", "sd", "level[3]", "L[2,1]", "next"):
        assert_agrees(fit.draws()[name].to_numpy().reshape(4, -1), theirs.draws(name))
    with pytest.raises(AssertionError):
        shifted = fmala.sample_stan(program, {"y": Y + 0.5}).to_arviz().posterior
        assert_agrees(shifted["mu"], theirs.draws("mu"))

    fit.save(tmp_path / "a.fmala")
    for own in (fmala.load(tmp_path / "a.fmala"), pickle.loads(pickle.dumps(fit))):
        data = own.to_arviz()
        left = Y - data.posterior["level"].values[..., None]
        np.testing.assert_allclose(data.posterior["left"], left)
        assert data.sample_stats["diverging"].dtype == bool


def test_stans_draws_do_not_depend_on_the_threads_or_the_form_of_the_data(program, tmp_path):
    (tmp_path / "data.json").write_text(f'{{"y": {Y.tolist()}}}')
    start = {"mu": 0, "sd": 1, "z": np.zeros(4), "L": np.eye(2)}
    one = fmala.sample_stan(program, {"y": Y}, draws=500, threads=1, initial=start)
    two = fmala.sample_stan(program, tmp_path / "data.json", draws=500, threads=2, initial=start)
    assert one.draws().equals(two.draws())


@pytest.mark.parametrize(
    ("code", "data", "said"),
    [
        ("parameters { int k; }", None, "ntegers"),
        ("data { int<lower=0> n; } parameters { real x; }", {"n": -1}, "n"),
        ("data { int n; } parameters { real x; }", {"n": "three"}, "n must be numbers"),
        ("generated quantities { real x = 1; }", None, "no parameters"),
        ('parameters { real x; } model { reject("no such x"); }', None, "no such x"),
    ],
)
def test_a_stan_programs_own_errors_are_told(tmp_path, code, data, said):
    with pytest.raises(ValueError, match=said):
        fmala.sample_stan(written(tmp_path, code), data)


def test_stans_rejections_are_noted(tmp_path):
    code = 'parameters { real x; } model { x ~ std_normal(); if (x > 2.5) reject("too far"); }'
    assert "too far" in fmala.sample_stan(written(tmp_path, code)).notes[0]


def test_ctrl_c_stops_a_compiled_model(program):
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        fmala.sample_stan(program, {"y": Y}, thin=10**6)


def test_pymc_agrees_with_its_own_sampler():
    import pandas as pd
    import pymc as pm

    coords = {"site": list("abcd"), "day": pd.date_range("2020-01-01", periods=3)}
    with pm.Model(coords=coords):
        y = pm.Data("y_given", Y, dims=("site", "day"))
        mu, sd = pm.Normal("mu", 0, 2), pm.HalfNormal("sd", 1)
        level = pm.Deterministic("level", mu + sd * pm.Normal("z", dims="site"), dims="site")
        pm.Deterministic("left", y - level[:, None], dims=("site", "day"))
        pm.Normal("y", level[:, None], 1, observed=y)
        fit = fmala.sample_pymc()
        theirs = pm.sample(500, tune=500, chains=2, cores=1, random_seed=1, progressbar=False)
    ours = fit.to_arviz().posterior
    assert fit.warnings == [] and "level[c]" in fit.summary().index
    for name in ("mu", "sd", "level"):
        assert_agrees(ours[name], theirs.posterior[name])
    assert ours["left"].dims == theirs.posterior["left"].dims
    np.testing.assert_array_equal(ours["day"], theirs.posterior["day"])
    np.testing.assert_allclose(ours["left"], Y - ours["level"].values[..., None])

    with pm.Model() as discrete:
        pm.Poisson("count", 3)
    with pytest.raises(fmala.Error, match="count is discrete"):
        fmala.sample_pymc(discrete)


def test_numpyro_agrees_with_its_own_sampler():
    import jax
    import numpyro
    import numpyro.distributions as dist

    def model(y, *, spread):
        mu, sd = numpyro.sample("mu", dist.Normal(0, 2)), numpyro.sample("sd", dist.HalfNormal())
        with numpyro.plate("site", 4):
            level = numpyro.deterministic("level", mu + sd * numpyro.sample("z", dist.Normal()))
            numpyro.sample(
                "y", dist.Normal(level[:, None], spread).expand([4, 3]).to_event(1), obs=y
            )

    fit = fmala.sample_numpyro(model, Y, spread=1, draws=1000)
    run = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model), num_warmup=500, num_samples=2000, progress_bar=False
    )
    run.run(jax.random.PRNGKey(1), Y, spread=1)
    ours = fit.to_arviz().posterior
    assert fit.warnings == [] and ours["level"].dims == ("chain", "draw", "site")
    for name in ("mu", "sd", "level"):
        assert_agrees(ours[name], run.get_samples(group_by_chain=True)[name])
    with pytest.raises(fmala.Error, match="coin is discrete"):
        fmala.sample_numpyro(lambda: numpyro.sample("coin", dist.Bernoulli(0.5)))


def test_a_cfunc_gives_the_draws_of_the_same_function_in_python():
    @numba.cfunc("float64(CPointer(float64), CPointer(float64))")
    def plain(x, gradient):
        gradient[0] = -x[0]
        return -(x[0] * x[0]) / 2

    @numba.cfunc("int64(uint64, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)")
    def with_status(d, x, gradient, value, unused):
        gradient[0], value[0] = -x[0], -(x[0] * x[0]) / 2
        return 0

    expected = fmala.sample(lambda x: (-(x[0] * x[0]) / 2, -x), [0.5]).draws()
    for function in (plain, plain.ctypes, with_status):
        assert fmala.sample(function, [0.5]).draws().equals(expected)
    with pytest.raises(TypeError, match="must be one of"):
        fmala.sample(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs), [0.5])


@pytest.mark.parametrize("name", ["stanli", "pymc", "numpyro"])
def test_a_missing_package_is_named_with_what_to_install(program, name):
    system = name.removesuffix("li")
    code = f"import sys, fmala; sys.modules['{name}'] = None; fmala.sample_{system}('{program}'"
    code += ", backend='stanli')" if name == "stanli" else ")"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert f"pip install 'fmala[{system}]'" in said
