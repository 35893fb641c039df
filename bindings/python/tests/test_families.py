import pickle

import numpy as np
import pytest
from scipy import stats

import fmala


def test_a_link_follows_the_family(visits):
    fit = fmala.fit("days ~ dose", visits, "gamma(inverse)")
    assert fit.predict(kind="mean") == pytest.approx(1 / fit.predict(kind="link"))


def test_a_truncated_response_has_the_mean_of_what_could_be_recorded(visits):
    fit = fmala.fit("score | trunc(lb = 0) ~ dose", visits[visits.score > 0])
    new = {"dose": [0.5]}
    eta = fit.predict(new, "link")[:, 0]
    sigma = fit.draws(effects=True)["sigma"].to_numpy()
    exact = stats.truncnorm.mean(-eta / sigma, np.inf, eta, sigma)
    assert fit.predict(new, "mean")[:, 0] == pytest.approx(exact)
    assert fit.predict(new, "response").min() >= 0


def test_categories_are_a_third_axis(visits):
    fit = pickle.loads(pickle.dumps(fmala.fit("arm ~ dose", visits, "categorical")))
    chances = fit.predict(kind="probabilities")
    assert fit.categories == ["both", "drug", "placebo"] and chances.shape[1:] == (120, 3)
    seen = chances[:, range(120), visits.arm.map(fit.categories.index)]
    assert fit.log_likelihood() == pytest.approx(np.log(seen))
    summary = fit.predict_summary(visits.iloc[[9, 2]], "mean")
    assert summary["drug"]["mean"].to_numpy() == pytest.approx(chances[:, [9, 2], 1].mean(axis=0))


def test_a_count_has_no_categories(counts):
    assert counts.categories == []
    with pytest.raises(fmala.Error, match="categories"):
        counts.predict(kind="probabilities")
