import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import fmala

pytestmark = pytest.mark.filterwarnings("ignore::fmala.ConvergenceWarning")
QUICK = {"chains": 1, "warmup": 50, "draws": 30}
LEVELS = list(range(1, 9))
RELATED = pd.DataFrame(np.kron(np.eye(4), [[1, 0.5], [0.5, 1]]), LEVELS, LEVELS)
TREE = "((1:1,2:1):1,(3:1,4:1):1,(5:1,6:1):1,(7:1,8:1):1);"
HERD = {"id": LEVELS, "dam": [None, None] + [1] * 6, "sire": [None, None] + [2] * 6}
CURVE = {"nl": True, "priors": {"a_intercept": "normal(0, 2)", "b_intercept": "normal(0, 1)"}}


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("mvbind(score, dose) ~ arm + (1 | p | clinic)", {}),
        ("score ~ dose; cases ~ (1 | clinic)", {"family": ["gaussian", "poisson"]}),
        ("score ~ arm + unstr(visit, id); sigma ~ factor(visit)", {}),
        ("score ~ te(dose, days) + (1 | clinic)", {}),
        ("cases ~ mo(visit) + (1 | clinic)", {"family": "poisson"}),
        ("score ~ dose + days + arm", {"priors": {"beta": "horseshoe(1)"}}),
        ("Surv(days, cases > 1) ~ dose + strata(arm) + (1 | clinic)", {"family": "cox"}),
        ("score ~ a * exp(b * dose); a ~ 1 + (1 | clinic); b ~ 1", CURVE),
        ("score ~ (1 | gr(clinic, pedigree = P))", {"data2": {"P": HERD}}),
        ("score ~ (1 | gr(clinic, tree = T))", {"data2": {"T": TREE}}),
    ],
)
def test_a_stored_wider_model_predicts_new_rows_as_it_fitted_them(visits, formula, options):
    table = visits.assign(visit=visits.index % 4, id=visits.index // 4)
    fit = pickle.loads(pickle.dumps(fmala.fit(formula, table, **options, **QUICK)))
    rows = [7, 2, 9]
    assert fit.predict(table.iloc[rows], "link") == pytest.approx(fit.predict(kind="link")[:, rows])
    assert np.isfinite(fit.predict(table.iloc[rows], "response")).all()
    assert np.isfinite(fit.loo().elpd)
    assert fit.to_arviz(rows=False).posterior.sizes["draw"] == 30


def test_a_matrix_is_matched_by_name_in_every_form(visits):
    def sd(term, given):
        fit = fmala.fit(f"score ~ (1 | gr(clinic, {term} = A))", visits, data2={"A": given})
        return fit.summary().loc["sd_clinic"]

    first = sd("cov", RELATED.iloc[::-1, [3, 1, 2, 0, 4, 5, 6, 7]])
    inverse = sparse.csr_array(np.linalg.inv(RELATED))
    for own in (
        sd("cov", (RELATED.values, LEVELS)),
        sd("precision", (inverse, LEVELS)),
        sd("tree", TREE),
    ):
        assert own["mean"] == pytest.approx(
            first["mean"], abs=4 * (own.mcse_mean + first.mcse_mean)
        )
    with pytest.raises(fmala.Error, match="no names"):
        sd("cov", RELATED.values)
    with pytest.raises(fmala.Error, match="'8'"):
        sd("cov", RELATED.iloc[:7, :7])


def test_each_response_goes_to_arviz_with_its_own_rows(visits):
    table = visits.assign(score=visits.score.where(visits.index >= 20))
    fit = fmala.fit("mvbind(score, dose) ~ arm", table, rescor=False, **QUICK)
    logs = fit.to_arviz().log_likelihood
    assert logs["score"].shape[2] == 100 and logs["dose"].shape[2] == 120
    both = logs["score"].values[0] + logs["dose"].values[0, :, 20:]
    assert fit.log_likelihood()[:, 20:] == pytest.approx(both)
    assert fit.predict(resp="dose") == pytest.approx(fit.predict()[:, :, 1])


def test_the_prior_alone_is_sampled(visits):
    fit = fmala.fit("score ~ dose", visits, priors={"beta": "normal(4, 3)"}, sample_prior="only")
    slope = fit.summary().loc["beta_dose"]
    assert slope["mean"] == pytest.approx(4, abs=4 * slope.mcse_mean)
    with pytest.raises(fmala.Error, match="flat"):
        fmala.fit("score ~ rw2(days)", visits, sample_prior="only")


@pytest.mark.parametrize("all_rows", [False, True])
def test_the_rows_of_a_long_table_are_listed_on_request(all_rows):
    table = {"y": np.arange(200_001) % 7, "x": np.arange(200_001) % 3}
    fit = pickle.loads(pickle.dumps(fmala.fit("y ~ x", table, all_rows=all_rows, **QUICK)))
    assert ("eta[200001]" in fit.summary().index) == all_rows
    assert any("all_rows" in note for note in fit.notes) != all_rows


def test_stored_wider_models_predict_as_they_did():
    stored = Path(__file__).parents[3] / "tests/fixtures/fits/wider.pickle"
    rows, fits, etas = pickle.loads(stored.read_bytes())
    assert len(fits) == 5
    for fit, eta in zip(fits, etas, strict=True):
        np.testing.assert_allclose(fit.predict(rows, "link"), eta, atol=1e-9)
