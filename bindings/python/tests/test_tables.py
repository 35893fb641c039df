import datetime

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import fmala

pytestmark = pytest.mark.filterwarnings("ignore::fmala.ConvergenceWarning")
SHORT = {"chains": 1, "warmup": 50, "draws": 30}
ORDER = ["placebo", "drug", "both"]


def summary(formula, table, **more):
    return fmala.fit(formula, table, **SHORT, **more).summary()


@pytest.fixture
def gappy(visits):
    table = visits[["score", "dose", "clinic", "arm"]].copy()
    table["clinic"] = (table.clinic + 2**60).astype("Int64")
    table["ok"] = (visits.days > 10).astype("boolean")
    table["arm"] = pd.Categorical(table.arm, [*ORDER, "unused"])
    for row, name in enumerate(table):
        table.loc[row, name] = None
    return table


def as_polars(table):
    plain = pl.from_pandas(table.astype({"arm": object}))
    return plain.with_columns(pl.col("arm").cast(pl.Enum(ORDER)))


@pytest.mark.parametrize(
    "convert",
    [
        as_polars,
        lambda table: as_polars(table).lazy(),
        pa.Table.from_pandas,
        lambda table: pa.Table.from_pandas(table).to_pandas(types_mapper=pd.ArrowDtype),
        lambda table: table.convert_dtypes().set_axis(["same"] * len(table)),
        lambda table: table.set_index(["clinic", "arm"]),
        lambda table: {name: own if name == "arm" else own.tolist() for name, own in table.items()},
    ],
)
def test_every_kind_of_table_gives_the_same_fit(gappy, convert):
    formula = "score ~ dose + arm + ok + (1 | clinic)"
    expected = summary(formula, gappy)
    assert list(expected.index[2:5]) == ["beta_arm_drug", "beta_arm_both", "beta_ok_True"]
    assert f"r_clinic[{2**60 + 1}]" in expected.index and "eta[5]" not in expected.index
    pd.testing.assert_frame_equal(summary(formula, convert(gappy)), expected)


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: days,
        lambda days: days.as_unit("s").to_series().dt.date,
        lambda days: days.to_pydatetime().tolist(),
        lambda days: days.tz_localize(None).to_period("D"),
        lambda days: days.tz_localize(None).to_numpy().astype("datetime64[D]"),
        lambda days: pl.Series(days.to_series()),
        pa.array,
    ],
)
def test_days_across_a_change_of_the_clock_are_days(convert):
    days = pd.date_range("2024-03-20", periods=30, tz="Europe/Berlin")
    fit = fmala.fit("y ~ rw1(day)", {"y": np.sin(np.arange(30)), "day": convert(days)}, **SHORT)
    effects = [name for name in fit.summary().index if name.startswith("rw1_day[")]
    assert len(effects) == 30 and effects[-1] == "rw1_day[2024-04-18]"
    later = {"day": [datetime.date(2024, 4, 18), None]}
    with pytest.warns(fmala.DataWarning, match="1 of 2 rows are left out"):
        assert np.isnan(fit.predict(later)).all(0).tolist() == [False, True]


@pytest.mark.parametrize("labels", [range(8), range(1, 9), "abcdefgh"])
def test_every_kind_of_graph_gives_the_same_fit(visits, labels):
    table = visits.assign(area=[labels[k - 1] for k in visits.clinic])
    pairs = [(labels[k], labels[k + 1]) for k in range(7)]
    matrix = sparse.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(8, 8))
    expected = summary("score ~ bym2(area)", table, graph=pairs)
    for graph in (np.array(pairs), pd.DataFrame(pairs), nx.Graph(pairs), matrix):
        pd.testing.assert_frame_equal(summary("score ~ bym2(area)", table, graph=graph), expected)


def test_a_matrix_must_say_which_areas_have_no_rows(visits):
    matrix = sparse.csr_array(nx.to_numpy_array(nx.path_graph(9)))
    with pytest.raises(fmala.Error, match="9 rows, and the table 8 areas"):
        summary("score ~ bym2(clinic)", visits, graph=matrix)
    table = visits.assign(clinic=pd.Categorical(visits.clinic, range(9)))
    assert "bym2_clinic[0]" in summary("score ~ bym2(clinic)", table, graph=matrix).index


def test_an_error_has_its_kind_row_and_column(visits):
    table = visits.assign(cases=visits.cases.where(visits.index != 4, -1), notes=[[1]] * 120)
    with pytest.raises(fmala.Error, match="row 5, column 'cases'") as caught:
        fmala.fit("cases ~ dose", table, "poisson")
    assert (caught.value.kind, caught.value.row, caught.value.column) == ("data", 5, "cases")
    for formula, more, message in [
        ("score ~ notes", {}, "'notes' holds nested values"),
        ("score ~ dosage", {}, "no column 'dosage'"),
        ("score ~ dose", {"family": "normal"}, "no family 'normal'"),
        ("score ~ dose", {"priors": {"sd": "normal(0, 1)"}}, "no parameter 'sd'"),
        ("score ~ dose", {"chains": 0}, "^chains is 0"),
        ("score ~ dose", {"seed": -1}, "seed is -1"),
    ]:
        with pytest.raises(ValueError, match=message):
            fmala.fit(formula, table, **more)
    with pytest.raises(fmala.Error, match="does not have 3 rows"):
        fmala.fit("y ~ x", {"y": [1, 2, 4], "x": [1, 2]})
    with pytest.raises(TypeError, match="of the type str"):
        fmala.fit("y ~ x", "table.csv")


def test_a_stray_spelling_is_a_warning_at_the_callers_line(visits):
    table = visits.assign(arm=visits.arm.where(visits.index != 4, "Drug"))
    with pytest.warns(fmala.DataWarning, match="Drug") as caught:
        fmala.fit("score ~ arm", table, **SHORT)
    assert caught[0].filename == __file__


def test_a_constant_stands_for_a_column_and_a_series_for_a_row(visits):
    fit = fmala.fit("score ~ dose + arm + (1 | clinic)", visits, **SHORT)
    row = visits.iloc[3]
    expected = fit.predict(visits.iloc[[3, 3]])
    given = {"arm": row.arm, "dose": [row.dose] * 2, "clinic": row.clinic}
    np.testing.assert_array_equal(fit.predict(given), expected)
    np.testing.assert_array_equal(fit.predict(row), expected[:, :1])
