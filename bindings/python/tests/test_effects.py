from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fmala


@pytest.fixture(scope="module")
def line(visits):
    return fmala.fit("score ~ dose + (1 | clinic)", visits)


def test_a_conditional_effect_is_the_prediction_over_its_grid(counts, visits):
    effects = counts.conditional_effects()
    assert list(effects) == ["dose", "arm"]
    grid = effects["dose"].table
    assert (grid.dose.min(), grid.dose.max()) == (visits.dose.min(), visits.dose.max())
    assert effects["dose"].draws == pytest.approx(counts.predict(grid, population=True))
    both = counts.conditional_effects("dose:arm", conditions={"days": [1, 2]}, points=5)["dose:arm"]
    assert both.draws[:, 15:] == pytest.approx(2 * both.draws[:, :15])
    assert "arm drug, days 2" in "".join(ElementTree.fromstring(both.figure.svg).itertext())
    assert "placebo" in effects["arm"].figure.svg


def test_a_figure_of_an_effect_says_that_it_shows_medians(counts):
    effects = counts.conditional_effects()
    for own in effects.values():
        assert "median" in own.figure.svg and "mean" not in own.figure.svg
    assert f">{effects['arm'].table['median'][0]:.3g} (" in effects["arm"].figure.svg


def test_an_average_is_that_of_the_rows(counts, visits):
    found = counts.average_predictions(visits, "arm", "days")
    weights = pd.get_dummies(visits.arm).mul(visits.days, axis=0)
    assert list(found.table.arm) == list(weights)
    assert found.draws == pytest.approx(counts.predict() @ (weights / weights.sum()).to_numpy())
    total = counts.average_predictions(sums=True).draws[:, 0]
    assert total == pytest.approx(counts.predict().sum(axis=1))
    with pytest.raises(TypeError, match="misspelt"):
        counts.average_predictions(misspelt=True)


def test_comparisons_and_slopes_are_those_of_the_predictions(counts, visits):
    def at(**columns):
        return counts.predict(visits.assign(**columns)).mean(axis=1)

    found = counts.average_comparisons()
    assert list(found.table.contrast) == ["+1", "drug - both", "placebo - both"]
    assert found.draws[:, 0] == pytest.approx(at(dose=visits.dose + 1) - at())
    assert found.draws[:, 2] == pytest.approx(at(arm="placebo") - at(arm="both"))
    assert len(counts.average_comparisons("arm", by="arm").table) == 6
    slopes = counts.average_slopes(kind="link").draws[:, 0]
    assert slopes == pytest.approx(counts.draws(effects=True).beta_dose.to_numpy())


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_trend_is_had_without_its_groups_and_forecast(visits, zone):
    start = pd.Timestamp("2020-01-01", tz=zone)
    table = visits.assign(day=start + pd.to_timedelta(visits.days, "D"))
    fit = fmala.fit("score ~ rw1(day) + (1 | clinic)", table)
    trend = fit.conditional_effects("day")["day"]
    assert trend.draws == pytest.approx(fit.predict(trend.table[["day"]], re_formula="~ rw1(day)"))
    later = {"day": start + pd.to_timedelta(range(20, 25), "D")}
    found = fit.forecast(later, re_formula="rw1(day)")
    assert found.table["mean"].to_numpy() == pytest.approx(
        fit.predict(later, re_formula="rw1(day)").mean(axis=0)
    )
    assert (found.table.q05 < found.table.mean_q05).all() and "<svg" in found.figure.svg
    with pytest.raises(ValueError, match="give one"):
        fit.predict(population=True, re_formula="rw1(day)")


def test_a_weibull_model_has_survival_curves_and_hazard_ratios(visits):
    fit = fmala.fit("days ~ dose", visits, "weibull")
    curve = fit.survival_curves({"dose": [0, 1]}, times=[10.0])
    ratio = np.log(curve.draws[:, 1]) / np.log(curve.draws[:, 0])
    found = fit.hazard_ratios().table.iloc[0]
    assert found.term == "dose"
    assert found["mean"] == pytest.approx(ratio.mean(), abs=4 * found.sd / np.sqrt(400))
    assert "chance of surviving" in fit.survival_curves().figure.svg


def test_a_parameter_is_predicted_by_its_name(visits):
    fit = fmala.fit("score ~ dose; sigma ~ days", visits)
    mean, sigma = fit.predict(), fit.predict(dpar="sigma")
    assert fit.log_likelihood() == pytest.approx(stats.norm.logpdf(visits.score, mean, sigma))
    assert fit.log_likelihood(visits.iloc[[5, 1]]) == pytest.approx(fit.log_likelihood()[:, [5, 1]])


def test_quantile_residuals_are_normal_only_under_a_true_model(counts, visits):
    assert stats.kstest(counts.quantile_residuals(), "norm").pvalue > 0.001
    wrong = fmala.fit("cases ~ 1", visits, "poisson").quantile_residuals()
    assert wrong.std() > 1 + 4 / np.sqrt(2 * len(wrong))


def test_kfold_is_near_loo_and_follows_its_folds(line, visits):
    folds = line.kfold()
    difference = folds.pointwise.elpd - line.loo().pointwise.elpd
    assert abs(difference.mean()) < 4 * difference.sem() and "10 folds" in repr(folds)
    assert list(line.kfold(group="clinic").pointwise.fold) == list(visits.clinic)
    forward = line.kfold(3, time=visits.days).pointwise
    assert visits.days[forward.index].min() > visits.days.drop(forward.index).max()
    with pytest.raises(KeyError, match="give its values"):
        line.kfold(group="arm")


def test_r2_is_lower_without_the_groups(line):
    whole, some = line.bayes_r2().table.iloc[0], line.bayes_r2(population=True).table.iloc[0]
    assert whole.response == "score" and 0 < some["mean"] < whole["mean"] < 1
