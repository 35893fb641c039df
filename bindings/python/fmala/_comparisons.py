"""How well a fit predicts: its likelihood, cross-validation and explained variance."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ._errors import ConvergenceWarning
from ._grids import fitted_table
from ._predictions import Array, Predicting, passed_on
from ._running import progress_bar, whole
from ._shown import CrossValidation, Estimates

USUAL_FOLDS = 10  # each refit then has nine tenths of the rows


class Comparing(Predicting):
    """The part of `Fit` by which models are compared."""

    def log_likelihood(
        self, data: Any = None, *, re_formula: str | None = None, resp: str | None = None
    ) -> Array:
        """Whole draws, by the fitted rows that have a response, or by all the rows of `data`.

        A new row is NaN if it has no response. The other arguments are those of `predict`.
        """
        frame, _ = self._new_rows(data, responses=True)
        query = self._query(frame, re_formula=re_formula, resp=resp)
        with progress_bar() as show:
            values, _ = passed_on(query.log_likelihood(show))
        rows = np.array(self._result.model.observed_rows()) - 1
        return values if data is not None or len(rows) == values.shape[1] else values[:, rows]

    def loo(self, *, reloo: bool = False) -> CrossValidation:
        """Leave-one-out cross-validation. It never holds draws times rows in memory.

        With `reloo`, the model is fitted again without each row whose Pareto k is too high.
        """
        with progress_bar() as show:
            return self._scores(self._query().loo(reloo, show))

    def kfold(
        self,
        k: int | None = None,
        *,
        group: Any = None,
        stratify: Any = None,
        time: Any = None,
        seed: int = 1,
    ) -> CrossValidation:
        """Cross-validation by fitting again without each of k folds: ten, at random, by default.

        One of these may choose the folds. Each is the name of a column that the formula uses, or
        a value for each row of the fitted table.

        Args:
            k: The number of folds.
            group: Its levels are never split between folds. With no k, each is a fold.
            stratify: Each of its levels is spread evenly over the folds.
            time: Cuts it into stretches, and predicts each but the first from those before it.
            seed: Of the folds and the refits.
        """
        ways = {"given" if k is None else "grouped": group, "stratified": stratify, "forward": time}
        given = [(kind, key) for kind, key in ways.items() if key is not None]
        if len(given) > 1:
            raise ValueError("give one of group, stratify and time")
        kind, key = (given[0][0], self._key(given[0][1])) if given else ("random", [])
        count = USUAL_FOLDS if k is None else whole("k", k)
        with progress_bar() as show:
            return self._scores(self._query(seed=seed).kfold(kind, count, key, show))

    def bayes_r2(
        self, *, population: bool = False, re_formula: str | None = None, resp: str | None = None
    ) -> Estimates:
        """For each response, the variance of the means over that plus the residuals'."""
        query = self._query(population=population, re_formula=re_formula, resp=resp)
        with progress_bar() as show:
            draws = query.explained_variance(show)
        names = [resp] if resp else self._result.model.responses
        return Estimates.of(pd.DataFrame({"response": names}), draws)

    def _key(self, given: Any) -> list[float]:
        """For the rows with a response, as numbers in their order."""
        table = fitted_table(self._result.model)
        if isinstance(given, str) and given not in table:
            raise KeyError(f"the formula uses no column {given!r}; give its values, and not a name")
        cells = table[given] if isinstance(given, str) else pd.Series(given)
        if len(cells) != len(table):
            raise ValueError(f"there are {len(cells)} values for the table's {len(table)} rows")
        codes, _ = pd.factorize(cells.iloc[np.array(self._result.model.observed_rows()) - 1], True)
        return [np.nan if code < 0 else float(code) for code in codes]

    def _scores(
        self, found: tuple[float, float, float, Array, list[str], list[int]]
    ) -> CrossValidation:
        elpd, se, p, pointwise, doubts, folds = found
        for doubt in doubts:
            warnings.warn(doubt, ConvergenceWarning, stacklevel=3)
        index = self._labels_of(self._result.model.observed_rows())
        table = pd.DataFrame(pointwise, index, ["elpd", "mcse", "p", "pareto_k", "ess"])
        if folds:
            table = table[["elpd", "mcse", "p"]].assign(fold=folds).query("fold > 0")
        return CrossValidation(elpd, se, p, table)
