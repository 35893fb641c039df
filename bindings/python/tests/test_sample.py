import pickle
import threading

import jax
import numba
import numpy as np
import pytest

import fmala

SD = np.array([0.5, 1.0, 4.0])


def skewed(x):
    """The logs of three gamma(3, 1) variables, scaled."""
    z = x / SD
    return np.sum(3 * z - np.exp(z)), (3 - np.exp(z)) / SD


def z_scores(fit):
    table = fit.summary()
    return abs(table["mean"] - SD * (1.5 - np.euler_gamma)) / table.mcse_mean


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("sampler", ["auto", "rwm", "mala", "fmala", "moma", "boma", "gboma"])
def test_each_sampler_is_right(sampler):
    fit = fmala.sample(skewed, np.zeros(3), sampler, chains=2, draws=5000)
    assert z_scores(fit).max() < 4 and fit.sampler.lower().startswith(sampler)


def test_the_check_would_notice_another_density():
    assert z_scores(fmala.sample(lambda x: skewed(x - SD / 5), np.zeros(3))).min() > 8


def test_numba_and_jax_and_a_density_alone_are_right():
    assert z_scores(fmala.sample(numba.njit(skewed, nogil=True), np.zeros(3), threads=2)).max() < 4
    assert z_scores(fmala.sample(lambda x: skewed(x)[0], [0, 0, 0], "rwm")).max() < 4

    def by_jax():
        sd = jax.numpy.array(SD.tolist())
        return jax.jit(jax.value_and_grad(lambda x: (3 * x / sd - jax.numpy.exp(x / sd)).sum()))

    with jax.enable_x64():
        assert z_scores(fmala.sample(by_jax(), np.zeros(3))).max() < 4
    with pytest.warns(fmala.ConvergenceWarning, match="single precision"):
        assert z_scores(fmala.sample(by_jax(), np.zeros(3))).max() < 4


def test_auto_finds_a_funnel():
    def funnel(x):
        squares = x[1:] @ x[1:] * np.exp(-x[0]) / 2
        return -(x[0] ** 2) / 18 - 4.5 * x[0] - squares, np.r_[
            squares - x[0] / 9 - 4.5, -x[1:] * np.exp(-x[0])
        ]

    fit = fmala.sample(funnel, np.ones(10), names=["v", *"abcdefghi"], keep=[0], chains=2)
    v = fit.summary().loc["v"]
    assert "given the hyperparameters v" in fit.sampler or "a learned scale" in fit.sampler
    assert list(fit.draws()) == ["v"]
    assert abs(v["mean"]) < 4 * v.mcse_mean and abs(v.sd - 3) < 4 * v.mcse_mean


def test_a_dense_hessian_and_a_boundary():
    precision = np.eye(6) + 0.5
    fit = fmala.sample(
        lambda x: (-x @ precision @ x / 2, -precision @ x), np.ones(6), "boma", draws=500
    )
    table = fit.summary()
    assert (abs(table.sd - 0.875**0.5) < 4 * table.mcse_mean).all()
    with pytest.warns(fmala.ConvergenceWarning):
        fit = fmala.sample(
            lambda x: (-x[0], [-1]) if x[0] > 0 else (-np.inf, None), 1, "mala", draws=20
        )
    assert fit.draws().min().item() > 0


@pytest.mark.parametrize(
    ("sampler", "threads", "calls"),
    [("auto", 1, 0), ("auto", 1, 30), ("auto", 2, 3000), ("boma", 1, 3), ("rwm", 2, 500)],
)
def test_an_exception_reaches_the_caller_unchanged(sampler, threads, calls):
    error, count = KeyError("mine"), iter(range(10**9))

    def failing(x):
        if next(count) >= calls:
            raise error
        return skewed(x)

    with pytest.raises(KeyError) as caught:
        fmala.sample(failing, np.zeros(3), sampler, threads=threads)
    assert caught.value is error and caught.traceback[-1].name == "failing"


def test_mistakes_are_named():
    for function, more, message in [
        (lambda x: 0.0, {}, "must return the log density and its gradient"),
        (lambda x: (0.0, np.zeros(2)), {}, r"the shape \(2,\), and x has \(3,\)"),
        (lambda x: (x, x), {}, "one number"),
        (lambda x: (np.nan, x), {}, "the log density is NaN at the initial point"),
        (
            lambda x: (np.nan, x),
            {"sampler": "fmala"},
            "the log density is NaN at the initial point",
        ),
        (skewed, {"sampler": "hmc"}, "no sampler 'hmc'"),
        (skewed, {"names": "aab"}, "3 different names"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            fmala.sample(function, np.zeros(3), **more)
    with pytest.warns(fmala.ConvergenceWarning) as caught:
        fmala.sample(lambda x: (skewed(x)[0], -x), np.zeros(3), "mala", draws=100)
    assert any("gradient" in str(warning.message) for warning in caught)


def test_its_fit_is_shown_stored_and_converted(tmp_path):
    seen = set()
    fit = fmala.sample(lambda x: seen.add(threading.get_ident()) or skewed(x), np.zeros(3))
    assert seen == {threading.get_ident()} and "x[3]" in repr(fit)
    fit.save(tmp_path / "a")
    for copy in (fmala.load(tmp_path / "a"), pickle.loads(pickle.dumps(fit))):
        assert copy.summary().equals(fit.summary())
    assert fit.to_arviz().posterior["x"].shape == (4, 2000, 3)
    with pytest.raises(fmala.Error, match="needs the fit of a formula"):
        fit.predict()


def test_a_warning_gives_a_remedy_that_python_has():
    def bounded_and_wrong(x):
        return (-x @ x / 2 if (x > 0).all() else -np.inf), -3 * x

    with pytest.warns(fmala.ConvergenceWarning):
        fit = fmala.sample(bounded_and_wrong, np.ones(3), "mala", chains=1, draws=300)
    said = " ".join(fit.warnings)
    assert "gradient disagrees" in said and "log Jacobian" in said and "::" not in said
