import csv
import pickle
import subprocess
import sys
import zlib
from pathlib import Path
from xml.etree import ElementTree

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fmala

ROOT = Path(__file__).resolve().parents[3]


def command(*words):
    subprocess.run([sys.executable, "-m", "fmala", "fit", *map(str, words)], check=True)


def test_the_command_gives_the_same_answers(visits, counts, tmp_path):
    table, out = tmp_path / "visits.csv", tmp_path / "out"
    visits.to_csv(table, index=False)
    line = ["--formula", counts.formula, "--family", "poisson", "--prior", "sd ~ normal(0, 1)"]
    command("--data", table, *line, "--seed", 2, "--output", out, "--predict", table)
    expected = pd.read_csv(out / "summary.csv", index_col=0)
    pd.testing.assert_frame_equal(counts.summary(), expected, rtol=1e-7)
    pd.testing.assert_frame_equal(fmala.load(out / "fit.fmala").draws(), counts.draws())
    predicted = pd.read_csv(out / "new_predictions.csv")
    np.testing.assert_allclose(counts.predict(visits).mean(0), predicted["mean"], rtol=1e-8)
    np.testing.assert_array_equal(
        counts.predict_summary(visits, "response", seed=2).q95, predicted.q95
    )
    assert counts.figures()["coefficients"].svg == (out / "coefficients.svg").read_text()


def test_it_prints_and_gives_its_parts(counts, tmp_path):
    assert "sd_clinic" in repr(counts) and "note: the baseline of arm is 'both'" in repr(counts)
    assert (
        "beta_dose"
        in ElementTree.tostring(
            ElementTree.fromstring(counts._repr_html_().replace("<br>", " "))
        ).decode()
    )
    assert counts.priors()["sd_clinic"] == "normal(0, 1)" and counts.warnings == []
    draws, table = counts.draws(), counts.summary()
    np.testing.assert_allclose(draws.mean(), table["mean"][draws.columns])
    assert draws.index[-1] == (3, 1999)
    assert counts.group_effects("clinic").loc[("intercept", "3"), "sd"] == table.sd["r_clinic[3]"]
    for name, figure in counts.figures().items():
        figure.save(tmp_path / f"{name}.svg")
        assert ElementTree.parse(tmp_path / f"{name}.svg").getroot().tag.endswith("svg")
    assert "sd_clinic" in counts.diagnostics("sd_clinic")._repr_svg_()


def test_predictions_follow_from_the_whole_draws(counts):
    new = pd.DataFrame({"dose": [2, 2], "arm": "drug", "days": 10, "clinic": [3, 99]}, ["a", "b"])
    draws = counts.draws(effects=True)
    fixed = draws.intercept + 2 * draws.beta_dose + draws.beta_arm_drug
    with pytest.warns(fmala.DataWarning, match="new levels of clinic"):
        eta, link, mean = (counts.predict(new, kind) for kind in ("linear", "link", "mean"))
        shown = counts.predict_summary(new, quantiles=[0.975, 0.5])
    np.testing.assert_allclose(eta[:, 0], fixed + draws["r_clinic[3]"])
    np.testing.assert_allclose([np.exp(link), 10 * np.exp(eta)], [mean, mean])
    assert stats.kstest((eta[:, 1] - fixed) / draws.sd_clinic, "norm").pvalue > 1e-4
    alone = counts.predict(new.drop(columns="clinic"), "linear", population=True)
    np.testing.assert_allclose(alone[:, 1], fixed)
    assert list(shown.index) == ["a", "b"] and list(shown) == ["mean", "sd", "q97.5", "median"]
    expected = [
        mean.mean(0),
        mean.std(0, ddof=1),
        *np.quantile(mean, [0.975, 0.5], 0, method="nearest"),
    ]
    np.testing.assert_allclose(shown.T, expected, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::fmala.ConvergenceWarning")
@pytest.mark.parametrize(
    ("family", "formula"),
    [
        (
            "gaussian",
            "score | weights(days / 9) ~ dose + offset(days / 9) + rw1(days); sigma ~ dose",
        ),
        ("student", "score | cens(days > 15) ~ s(dose) + (dose | clinic)"),
        ("beta_binomial", "cases | trials(cases + days) ~ dose + bym2(clinic)"),
        ("cumulative", "round(score) ~ dose + (1 | clinic)"),
        ("hurdle_negative_binomial", "cases ~ offset(log(days)) + ar1(days, by = arm); hu ~ dose"),
    ],
)
def test_the_log_likelihood_is_the_samplers_own(visits, tmp_path, family, formula):
    table = pd.concat([visits, visits], ignore_index=True)
    table.loc[3, ["dose", "days"]], table.loc[130, ["score", "cases"]] = np.nan, np.nan
    table.to_csv(tmp_path / "t.csv", index=False)
    line = ["--family", family, "--formula", formula, "--log-lik", "--output", tmp_path / "out"]
    if "bym2" in formula:
        (tmp_path / "g.csv").write_text("a,b\n" + "".join(f"{k},{k + 1}\n" for k in range(1, 8)))
        line += ["--graph", tmp_path / "g.csv"]
    command("--data", tmp_path / "t.csv", *line, "--chains", 1, "--warmup", 100, "--draws", 20)
    own = pd.read_csv(tmp_path / "out/chain_1.csv", comment="#").filter(like="log_lik")
    assert own.shape == (20, 238)
    np.testing.assert_allclose(fmala.load(tmp_path / "out/fit.fmala").log_likelihood(), own, 1e-6)


def test_arviz_summarises_compares_and_checks(visits, counts):
    data = counts.to_arviz()
    table = az.summary(data, round_to="none")
    assert table.r_hat.max() < 1.01 and "r_clinic[8]" in table.index
    rates = counts.predict()
    np.testing.assert_allclose(counts.log_likelihood(), stats.poisson.logpmf(visits.cases, rates))
    theirs, ours = az.loo(data, pointwise=True, reff=1.0), counts.loo()
    np.testing.assert_allclose(ours.pointwise.elpd, theirs.elpd_i, atol=1e-3)
    assert (ours.se, ours.p) == pytest.approx((theirs.se, theirs.p), rel=0.01)
    flat = fmala.fit("cases ~ I(1 / days)", visits, "poisson").to_arviz()
    assert az.compare({"flat": flat, "full": data}).index[0] == "full"
    assert az.plot_ppc_rootogram(data, backend="matplotlib").viz is not None
    assert az.plot_loo_pit(data, backend="matplotlib").viz is not None


def test_arviz_gets_the_samplers_statistics_and_values_of_any_name(counts):
    names = ["chain", "draw", "lp"]
    fit = fmala.sample(lambda x: (-x @ x / 2, -x), np.zeros(3), names=names, chains=2, draws=900)
    data = fit.to_arviz()
    values = np.array([own.values for own in data.posterior.data_vars.values()])
    np.testing.assert_array_equal(values.reshape(3, -1).T, fit.draws())
    np.testing.assert_allclose(data.sample_stats["lp"], -(values**2).sum(0) / 2)
    data = counts.to_arviz()
    assert data.sample_stats.sizes["draw"] == data.posterior.sizes["draw"]


def test_it_is_saved_and_pickled_whole(counts, visits, tmp_path):
    counts.save(tmp_path / "a.fmala")
    assert b"score" in (tmp_path / "a.fmala").read_bytes()
    assert visits.score.to_numpy().tobytes() not in (tmp_path / "a.fmala").read_bytes()
    for copy in (fmala.load(tmp_path / "a.fmala"), pickle.loads(pickle.dumps(counts))):
        assert repr(copy) == repr(counts) and copy.figures() == counts.figures()
        pd.testing.assert_frame_equal(copy.summary(), counts.summary())
        np.testing.assert_array_equal(
            copy.predict(kind="response", seed=1), counts.predict(kind="response", seed=1)
        )


def test_a_damaged_or_newer_file_is_refused(counts, tmp_path):
    counts.save(tmp_path / "a")
    whole = (tmp_path / "a").read_bytes()
    fields = whole[32:].replace(b"sd_clinic", b"sd_others")
    for content, message in [
        (whole[:-9], "truncated"),
        (whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:], "checksum"),
        (whole[:8] + b"\2" + whole[9:], "format version 2"),
        (whole[:24] + zlib.crc32(fields).to_bytes(8, "little") + fields, "'names' is missing or"),
        (pickle.dumps(counts), "not an fmala saved fit"),
    ]:
        (tmp_path / "b").write_bytes(content)
        with pytest.raises(fmala.Error, match=message):
            fmala.load(tmp_path / "b")
    with pytest.raises(FileNotFoundError):
        fmala.load(tmp_path / "c")


@pytest.mark.parametrize("name", ["regression", "density"])
def test_the_fits_of_earlier_releases_load(name):
    fit = fmala.load(ROOT / f"tests/fixtures/fits/{name}.fmala")
    with open(ROOT / f"tests/fixtures/fits/{name}.csv") as file:
        expected = {row["parameter"]: float(row["mean"]) for row in csv.DictReader(file)}
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected)
    assert fit.draws().iloc[:, 0].mean() == pytest.approx(next(iter(expected.values())))
    if fit.formula is not None:
        eta = fit.summary()["mean"].filter(regex="^eta")
        np.testing.assert_allclose(fit.predict(kind="linear").mean(0), eta, atol=1e-9)


def test_a_pickle_that_an_earlier_release_stored_is_read():
    stored = ROOT / "tests/fixtures/fits/density"
    fit = pickle.loads(stored.with_suffix(".pickle").read_bytes())
    assert fit.draws().equals(fmala.load(stored.with_suffix(".fmala")).draws())


def test_a_stored_fit_of_a_stan_program_keeps_its_arrays():
    stored = ROOT / "tests/fixtures/fits/stan_library"
    fit = pickle.loads(stored.with_suffix(".pickle").read_bytes())
    assert fit.draws().equals(fmala.load(stored.with_suffix(".fmala")).draws())
    trace = fit.to_arviz()
    assert np.array_equal(trace.posterior["pair"][0, :, 0, 1], 2 * fit.draws()["time"])
    assert trace.sample_stats["diverging"].shape == (1, 5)


def test_a_stored_pickle_keeps_its_samplers_statistics():
    stored = ROOT / "tests/fixtures/fits/ordered"
    fit = pickle.loads(stored.with_suffix(".pickle").read_bytes())
    expected = pd.read_csv(stored.with_suffix(".csv"), index_col=0)
    pd.testing.assert_frame_equal(fit.summary()[["mean"]], expected)
    assert fit.to_arviz().sample_stats.sizes["draw"] == 5


def test_the_plan_is_kept_and_its_moves_can_be_replaced(visits):
    def fit(moves):
        return fmala.fit("cases ~ dose + (1 | clinic)", visits, "poisson", moves=moves)

    own = fit(["centred", "levels", "non-centred"])
    assert "Move levels" in own.plan and pickle.loads(pickle.dumps(own)).plan == own.plan
    assert "kept no plan" in fmala.load(ROOT / "tests/fixtures/fits/regression.fmala").plan
    with pytest.raises(ValueError, match="moves has 'gibbs'"):
        fit("gibbs")
