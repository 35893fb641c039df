"""A new row is predicted from what the fit learned, and its levels are matched by what they are."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import fmala

pytestmark = pytest.mark.filterwarnings("ignore::fmala.ConvergenceWarning")


def quick(formula, table, *family, draws=20, **more):
    return fmala.fit(formula, table, *family, chains=1, warmup=40, draws=draws, **more)


def by_site(sites, times=4):
    """A table with so many rows for each of the sites."""
    table = pd.DataFrame({"site": pd.Series(sites).repeat(times).reset_index(drop=True)})
    return table.assign(y=table.index // times + np.sin(table.index) / 3)


def steps_of(fit):
    return [name for name in fit.draws(effects=True) if name.startswith("rw1_")]


NUMBERS = ["{}", "scale({})", "I({} - mean({}))", "exp({} / max({}))", "I({} / sd({}))", "abs({})"]
TERMS = [
    "{}",
    "poly({}, 2)",
    "{}:arm",
    "s({}, k = 4)",
    "s({}, by = grade, k = 4)",
    "({} | clinic)",
    "offset({} / 9)",
    "I({} > median({}))",
    "factor(days)",
    "(1 | arm:clinic)",
    "rw1(at)",
    "ar1(days, by = arm)",
    "seasonal(at, 4)",
    "wait",
]


@pytest.mark.filterwarnings("ignore::fmala.DataWarning")
@pytest.mark.parametrize("seed", range(30))
def test_any_of_the_fitted_rows_are_predicted_as_fitted(visits, seed):
    rng = np.random.default_rng(seed)
    table = visits.assign(
        at=pd.Timestamp("2024-03-20", tz="Asia/Kolkata") + pd.to_timedelta(visits.days, "D"),
        wait=pd.to_timedelta(visits.cases, "h"),
        grade=pd.Categorical(np.where(visits.days % 2, "odd", "even"), ["odd", "even"]),
    )
    inner = rng.choice(NUMBERS).replace("{}", rng.choice(NUMBERS).replace("{}", "dose"))
    terms = [term.replace("{}", inner) for term in rng.choice(TERMS, 2, replace=False)]
    fit = quick(f"score ~ {terms[0]}; sigma ~ {terms[1]}", table)
    whole = fit.predict(kind="response", seed=1), fit.predict()
    for size in (1, 2, 9):
        rows = rng.choice(len(table), size, replace=False)
        new = table.iloc[rows].assign(
            at=lambda own: own["at"].dt.tz_convert("America/Denver"),
            grade=lambda own: pd.Categorical(list(own.grade)),
        )
        np.testing.assert_allclose(fit.predict(new), whole[1][:, rows], atol=1e-9)
    # The same seed and place give the same noise, so this shows sigma's predictor too.
    np.testing.assert_allclose(fit.predict(table[:5], "response", seed=1), whole[0][:, :5])


def test_each_call_has_noise_of_its_own_unless_it_has_a_seed(visits):
    fit = quick("score ~ 1", visits, draws=1000)
    first, second = (fit.predict(visits[:1], "response")[:, 0] for _ in range(2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 7 / np.sqrt(1000)
    np.testing.assert_array_equal(*(fit.predict(visits, "response", seed=4) for _ in range(2)))


def test_an_empty_cell_has_no_prediction(visits):
    table = visits.assign(late=visits.days > 12)
    fit = quick("score ~ arm * late", table[~(table.late & (table.arm == "drug"))])
    with pytest.warns(fmala.DataWarning, match="drug"):
        means = fit.predict({"arm": "drug", "late": [False, True]})[0]
    assert list(np.isnan(means)) == [False, True]


def test_an_instant_is_the_same_in_any_zone_and_keeps_its_own_date():
    table = by_site(pd.date_range("2022-01-01", periods=9, freq="MS", tz="Asia/Seoul"))
    fit = quick("y ~ rw1(site)", table)
    assert steps_of(fit)[0].startswith("rw1_site[2022-01")
    moved = {"site": table.site.dt.tz_convert("America/Lima")}
    np.testing.assert_array_equal(fit.predict(moved), fit.predict())
    instants = pd.date_range("2022-01-01 09:00", periods=12, freq="200ms")
    assert len(steps_of(quick("y ~ rw1(site)", by_site(instants)))) == 12


@pytest.mark.parametrize(
    ("fitted", "new"),
    [
        (np.float32([0.1, 0.3, 0.7]), [0.1, 0.3, 0.7]),
        ([b"M\xfcller", b"M\xf6ller", b"Meier"],) * 2,
        ([2**60, 2**60 + 1, 2**60 + 2],) * 2,
        (["Jose\u0301", "Ana", "Rui"], ["Jos\u00e9", "Ana", "Rui"]),
    ],
)
def test_levels_neither_merge_nor_split(fitted, new):
    fit = quick("y ~ (1 | site)", by_site(fitted))
    assert len(fit.group_effects()) == 3
    np.testing.assert_array_equal(fit.predict({"site": new}), fit.predict()[:, ::4])


def test_text_that_only_reads_as_the_same_number_is_a_new_level():
    fit = quick("y ~ (1 | site)", by_site(list("123456")))
    with pytest.warns(fmala.DataWarning, match="02"):
        assert not np.allclose(fit.predict({"site": "02"}), fit.predict({"site": "2"}))


def test_series_are_joined_by_their_index(visits):
    expected = quick("score ~ dose", visits).draws()
    joined = quick("score ~ dose", {"score": visits.score, "dose": visits.dose.sort_values()})
    pd.testing.assert_frame_equal(joined.draws(), expected)
    with pytest.raises(fmala.Error, match="same index"):
        quick("score ~ dose", {"score": visits.score, "dose": visits.dose.set_axis([0] * 120)})


def test_an_ordinal_response_needs_an_order(visits):
    with pytest.warns(fmala.DataWarning, match="arm") as caught:
        quick("arm ~ dose", visits.astype({"arm": "category"}), "cumulative")
    assert str(caught[0].message).endswith(caught[0].message.remedy) and caught[0].message.remedy


def test_the_rows_of_a_matrix_are_the_areas_in_the_order_of_their_numbers():
    table = by_site([str(k) for k in range(1, 12)])
    pairs = [(str(k), str(k + 1)) for k in range(1, 11)]
    chain = np.eye(11, k=1) + np.eye(11, k=-1)
    labelled = pd.DataFrame(chain, table.site.unique(), table.site.unique()).sort_index(axis=1)
    expected = quick("y ~ bym2(site)", table, graph=pairs).draws()
    for graph in (sparse.csr_array(chain), chain, labelled):
        pd.testing.assert_frame_equal(quick("y ~ bym2(site)", table, graph=graph).draws(), expected)


def test_a_field_at_a_few_sites_is_predicted_as_by_kriging_with_its_correlations():
    rng, span, sigma = np.random.default_rng(1), 0.5, 0.3
    sites = rng.random((40, 2))
    sites[-1] = sites[0] + 1e-11
    new = np.array([[0.5, 0.5], [0.53, 0.5], [1.3, 0.2], [1.4, 0.3], sites[3], sites[3] + 1e-4])
    both = np.vstack([sites, new])
    t = 8**0.5 / span * np.linalg.norm(both[:, None] - both, axis=2) + 1e-12
    prior, y = t * special.k1(t), np.sin(4 * sites[:, 0]) + rng.normal(0, sigma, 40)
    gain = np.linalg.solve(prior[:40, :40] + sigma**2 * np.eye(40), prior[:40, 40:]).T
    covariance = prior[40:, 40:] - gain @ prior[:40, 40:]

    fixed = {"sd_spde": 1, "range_spde": span, "sigma": sigma}
    priors = {name: f"normal({value}, 0.001)" for name, value in fixed.items()}
    table = pd.DataFrame(sites, columns=["e", "n"]).assign(y=y)
    fit = fmala.fit("y ~ 0 + spde(e, n)", table, priors=priors, seed=1)
    eta = fit.predict(pd.DataFrame(new, columns=["e", "n"]), kind="linear")
    alone = fit.predict(pd.DataFrame(new[1:2], columns=["e", "n"]), kind="linear")
    assert np.array_equal(alone[:, 0], eta[:, 1])
    each, error = np.eye(6), 4 / len(eta) ** 0.5
    for weights in [*each, each[0] - each[1], each[2] - each[3], each[2] + each[3]]:
        scores = (eta - gain @ y) @ weights / (weights @ covariance @ weights) ** 0.5
        assert abs(scores.mean()) < error and abs(scores.var() - 1) < 2**0.5 * error
        assert abs(np.mean(abs(scores) > 1.96) - 0.05) < 0.22 * error
