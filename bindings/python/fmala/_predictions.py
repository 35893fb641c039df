"""A fit's predictions of single rows."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._build import core
from ._errors import DataWarning, warn_of
from ._running import progress_bar, whole
from ._shown import quantile_names
from ._tables import Table

Array = NDArray[np.float64]
Kind = Literal["linear", "link", "mean", "response", "probabilities"]


def passed_on(
    answer: "tuple[Array, list[str], list[core.Warning], list[str]]",
) -> tuple[Array, list[str]]:
    """The values and any categories of the core's answer, whose remarks become warnings."""
    values, notes, doubts, categories = answer
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    warn_of(doubts, DataWarning, depth=2)
    return values, categories


class Predicting:
    """The part of `Fit` on which its effects and comparisons build."""

    _result: "core.Result"
    _index: "pd.Index[Any] | None"
    _threads: int

    def predict(
        self,
        data: Any = None,
        kind: Kind = "mean",
        *,
        population: bool = False,
        seed: int | None = None,
        re_formula: str | None = None,
        resp: str | None = None,
        dpar: str | None = None,
    ) -> Array:
        """Draws by rows, for a new table or else for the fitted one.

        A new level of a group is drawn from its distribution, and a later time from its process.
        A row is NaN if it lacks a predictor, or if the fitted rows cannot estimate it. Several
        responses lie along a third axis.

        Args:
            data: Any table that `fmala.fit` takes. It needs no response.
            kind: "mean" is the expected response, and "response" a new one. "linear" is the
                predictor eta without the offset, and "link" with it. "probabilities" are those of
                the response's `categories`, along a third axis.
            population: Leaves out the groups, series and fields, whose columns may be absent.
            seed: Repeats the noise of new responses, which is otherwise new in each call.
            re_formula: Keeps only these groups, series and fields, as in "(1 | g) + rw1(t)".
            resp: One of several responses.
            dpar: A parameter to predict in place of the response, such as "sigma", or one of a
                nonlinear formula's.
        """
        frame, _ = self._new_rows(data)
        query = self._query(frame, kind, population, re_formula, resp, dpar, seed)
        with progress_bar() as show:
            values, categories = passed_on(query.predict(None, show))
        if categories:
            return values.reshape((len(values), -1, len(categories)), order="F")
        return values

    def predict_summary(
        self,
        data: Any = None,
        kind: Kind = "mean",
        *,
        population: bool = False,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        seed: int | None = None,
        re_formula: str | None = None,
        resp: str | None = None,
        dpar: str | None = None,
    ) -> pd.DataFrame:
        """Each row's mean, sd and quantiles under `predict`, with the table's index.

        It never holds the draws of all the rows, so it suits a table of any length. Where there
        are categories or several responses, each has those columns under its name.
        """
        frame, index = self._new_rows(data)
        query = self._query(frame, kind, population, re_formula, resp, dpar, seed)
        with progress_bar() as show:
            values, categories = passed_on(query.predict(list(quantiles), show))
        tables = [
            pd.DataFrame(own, index, ["mean", "sd", *quantile_names(quantiles)], copy=False)
            for own in np.split(values, len(categories) or 1)
        ]
        return pd.concat(tables, axis=1, keys=categories) if categories else tables[0]

    def quantile_residuals(self, *, resp: str | None = None, seed: int = 1) -> "pd.Series[float]":
        """Each response's normal quantile in its own distribution, at one draw of the posterior.

        If the model is true they are standard normal, whatever the family.
        """
        with progress_bar() as show:
            values = self._query(resp=resp, seed=seed).quantile_residuals(show)
        rows, _, _ = self._result.model.response(resp or "")
        return pd.Series(values, self._labels_of(rows), name="residual")

    def _labels_of(self, numbers: list[int]) -> "pd.Index[Any]":
        """Of the fitted table's rows with these numbers, from 1."""
        places = [number - 1 for number in numbers]
        return pd.Index(places) if self._index is None else self._index[places]

    def _new_rows(
        self, data: Any, *, responses: bool = False
    ) -> "tuple[core.Frame | None, pd.Index[Any] | None]":
        if data is None:
            return None, self._index
        model, table = self._result.model, Table(data)
        uses = core.columns_used(model.formula, model.columns)
        wanted = [use for use in uses if responses or use.on_right or use.as_trials]
        return table.frame(wanted, "the new table", model.matches_levels_as_text), table.index

    def _query(
        self,
        frame: "core.Frame | None" = None,
        kind: str = "mean",
        population: bool = False,
        re_formula: str | None = None,
        resp: str | None = None,
        dpar: str | None = None,
        seed: int | None = None,
        *,
        times: Sequence[float] = (),
        varied: Sequence[str] = (),
    ) -> "core.Query":
        """The terms of any `varied` columns stay, and successes are then shares of one trial."""
        if population and re_formula is not None:
            raise ValueError("population leaves out the terms that re_formula keeps; give one")
        return core.Query(
            self._result,
            frame,
            kind,
            "" if population else re_formula and re_formula.strip().removeprefix("~"),
            varied,
            resp or "",
            dpar or "",
            times,
            bool(varied),
            None if seed is None else whole("seed", seed, 64),
            self._threads,
        )
