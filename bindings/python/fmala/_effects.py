"""What is reported of a fit: effects, averages, survival curves and forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._errors import Error
from ._grids import Change, Predictors, times_of
from ._predictions import Array, Kind, Predicting, passed_on
from ._running import progress_bar, whole
from ._shown import Estimates, Figure, Forecast, curves_of
from ._tables import Table

Names = str | Sequence[str]


def _listed(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or [])


def _column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if name not in table:
        raise Error(f"the table has no column {name!r}", "data", column=name)
    return table[name]


def _groups_in(table: pd.DataFrame, by: list[str]) -> tuple[pd.DataFrame, list[int]]:
    """The labels of those that occur, in order, and each row's group."""
    if not by:
        return pd.DataFrame(index=[0]), []
    keys = [_column(table, name) for name in by]
    groups = table.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
    return table[by].iloc[np.unique(groups, return_index=True)[1]], groups.tolist()


def _for_each(labels: pd.DataFrame, name: str, values: Sequence[Any]) -> pd.DataFrame:
    """All the labels for each of the values in turn, if there are any."""
    while name in labels:
        name += "_"
    return pd.concat([labels.assign(**{name: own}) for own in values] or [labels])


class Effects(Predicting):
    """The part of `Fit` that reports effects."""

    def conditional_effects(
        self,
        *effects: str,
        conditions: Mapping[str, Any] | None = None,
        kind: Kind = "mean",
        re_formula: str = "",
        resp: str | None = None,
        dpar: str | None = None,
        points: int = 100,
    ) -> dict[str, Estimates]:
        """Predictions along a predictor, with the others at their means or baselines.

        Each has its table and figure. A binomial response is a share of the trials.

        Args:
            effects: Such as "x", or "x:f" for a curve at each level of f. By default they are
                every main effect, two-way interaction, curve, surface and series.
            conditions: Other values for the other predictors, as in {"age": [30, 60]}.
            kind: As in `predict`, and so are `resp` and `dpar`.
            re_formula: The groups, series and fields that stay, beside those of the effect.
            resp: One of several responses.
            dpar: A parameter to show in place of the response.
            points: How many values a number takes.
        """
        predictors = Predictors(self._result.model)
        chosen = [[name.strip() for name in own.split(":")] for own in effects] or [
            sorted(own, key=lambda name: not predictors.has_slope(name)) for own in predictors.usual
        ]
        if not chosen:
            raise Error("the model has no predictor whose effect could be shown", "model")
        found = {}
        for varied in chosen:
            others = {name: own for name, own in (conditions or {}).items() if name not in varied}
            grid = predictors.under(others, predictors.grid(varied, whole("points", points)))
            frame, _ = self._new_rows(grid)
            query = self._query(frame, kind, False, re_formula, resp, dpar, 1, varied=varied)
            with progress_bar() as show:
                draws, categories = passed_on(query.predict(None, show))
            labels = _for_each(grid, self._third_axis(resp), categories)
            own = Estimates.of(labels, draws)
            by = [*varied[1:], *others, *labels.columns[grid.shape[1] :]]
            y = "" if categories else dpar or resp or self._result.model.responses[0]
            found[":".join(varied)] = replace(own, figure=curves_of(own.table, varied[0], by, y))
        return found

    def average_predictions(
        self,
        data: Any = None,
        by: Names | None = None,
        weights: Any = None,
        *,
        sums: bool = False,
        **asked: Any,
    ) -> Estimates:
        """The mean prediction over a table, or else over the fitted rows, at each draw.

        With a census as the table and its counts as the weights, this is post-stratification.

        Args:
            data: Any table that `fmala.fit` takes.
            by: Columns within whose levels to average.
            weights: The name of a column, or a number for each row.
            sums: Gives weighted sums in place of means.
            asked: kind, population, re_formula, resp, dpar and seed, as in `predict`.
        """
        return Estimates.of(*self._average(self._table(data), by, weights, sums, asked))

    def average_comparisons(
        self,
        variables: Names | None = None,
        data: Any = None,
        by: Names | None = None,
        weights: Any = None,
        **asked: Any,
    ) -> Estimates:
        """The mean change in the prediction, for each level against the first or a rise of 1.

        The other arguments are those of `average_predictions`.
        """
        return self._changes(variables, data, by, weights, asked, is_slope=False)

    def average_slopes(
        self,
        variables: Names | None = None,
        data: Any = None,
        by: Names | None = None,
        weights: Any = None,
        **asked: Any,
    ) -> Estimates:
        """The mean slope of the prediction. The arguments are those of `average_comparisons`."""
        return self._changes(variables, data, by, weights, asked, is_slope=True)

    def survival_curves(
        self,
        data: Any = None,
        by: Names | None = None,
        times: Sequence[float] | None = None,
        weights: Any = None,
        **asked: Any,
    ) -> Estimates:
        """The chance of surviving past each time, averaged as by `average_predictions`.

        A new table with no `by` has a curve for each row.
        """
        table = self._table(data)
        if data is not None and by is None:
            table, by = table.assign(row_=range(len(table))), "row_"
        if times is None:
            times = core.survival_times(self._result.model, asked.get("resp") or "")
        labels, draws = self._average(table, by, weights, False, asked | {"times": list(times)})
        own = Estimates.of(labels, draws)
        figure = curves_of(own.table, labels.columns[-1], _listed(by), "chance of surviving")
        return replace(own, figure=figure)

    def hazard_ratios(self, *, resp: str | None = None) -> Estimates:
        """Of each slope of a Cox or Weibull model."""
        names, draws = core.hazard_ratios(self._result, resp or "")
        return Estimates.of(pd.DataFrame({"term": names}), draws)

    def forecast(
        self, data: Any, *, re_formula: str | None = None, resp: str | None = None
    ) -> Forecast:
        """New rows along the time of the model's first series, drawn beside the data."""
        query = self._query(self._new_rows(data)[0], re_formula=re_formula, resp=resp)
        with progress_bar() as show:
            svg, name, dates, (times, *values) = query.forecast(show)
        index = pd.Index(times_of(times) if dates else times, name=name)
        columns = ["mean", "mean_q05", "mean_q95", "q05", "q95"]
        return Forecast(pd.DataFrame(np.transpose(values), index, columns), Figure(svg))

    def _third_axis(self, resp: str | None) -> str:
        return "response" if not resp and len(self._result.model.responses) > 1 else "category"

    def _table(self, data: Any) -> pd.DataFrame:
        return Predictors(self._result.model).table if data is None else Table(data).as_pandas()

    def _average(
        self,
        table: pd.DataFrame,
        by: Names | None,
        weights: Any,
        sums: bool,
        asked: Mapping[str, Any],
        change: Change | None = None,
    ) -> tuple[pd.DataFrame, Array]:
        labels, groups = _groups_in(table, _listed(by))
        given = _column(table, weights) if isinstance(weights, str) else weights
        numbers = [] if given is None else np.asarray(given, np.float64).tolist()
        before, after, per = change[1:] if change else (None, table, 1)
        query = self._query(self._new_rows(after)[0], **asked)
        with progress_bar() as show:
            draws, categories = passed_on(
                query.average(groups, numbers, sums, self._new_rows(before)[0], per, show)
            )
        if "times" in asked:
            return _for_each(labels, "time", asked["times"]), draws
        return _for_each(labels, self._third_axis(asked.get("resp")), categories), draws

    def _changes(
        self,
        variables: Names | None,
        data: Any,
        by: Names | None,
        weights: Any,
        asked: dict[str, Any],
        is_slope: bool,
    ) -> Estimates:
        predictors, table = Predictors(self._result.model), self._table(data)
        usual = dict.fromkeys(name for own in predictors.usual for name in own)
        names = _listed(variables) or [n for n in usual if not is_slope or predictors.has_slope(n)]
        if not names:
            raise Error("the model has no predictor that can be changed in this way", "model")
        sums, labels, draws = asked.pop("sums", False), [], []
        for name in names:
            for change in predictors.changes(name, table, is_slope):
                own, values = self._average(table, by, weights, sums, asked, change)
                named = pd.DataFrame({"term": name, "contrast": change.label}, range(len(own)))
                labels.append(pd.concat([named, own.reset_index(drop=True)], axis=1))
                draws.append(values)
        return Estimates.of(pd.concat(labels), np.hstack(draws))
