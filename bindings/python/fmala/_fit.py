"""The result of `fit` or `sample`."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._arviz import Rows, arrays_named, arrays_placed, arrays_to_arviz, to_arviz
from ._build import core
from ._comparisons import Comparing
from ._effects import Effects
from ._errors import DataWarning
from ._layout import Layout
from ._predictions import Array
from ._running import progress_bar
from ._shown import MOST_ROWS, Figure, Report

STATISTICS = ["mean", "sd", "mcse_mean", "q05", "median", "q95", "ess_bulk", "ess_tail", "rhat"]
MOST_FOR_ARVIZ = 50_000_000  # draws times rows: 400 MB for each of two groups
MOST_TRACED = 6  # values in one figure, unless they are named


class Fit(Effects, Comparing):
    """A posterior, from `fmala.fit`, `fmala.sample` and its like, or `fmala.load`.

    A regression keeps every draw of its parameters. Its *whole draws* are evenly spaced among
    those, and have every effect too: up to 4000 for a small model, and about 500 for a larger one.
    Predictions and cross-validation come from these.
    """

    __module__ = "fmala"

    def __init__(
        self, result: "core.Result", index: "pd.Index[Any] | None" = None, threads: int = 0
    ) -> None:
        self._result, self._index, self._threads = result, index, threads

    @property
    def formula(self) -> str | None:
        """None for a user's density."""
        return self._result.model.formula if self._result.has_model else None

    @property
    def family(self) -> str | None:
        """None for a user's density."""
        return self._result.model.family if self._result.has_model else None

    @property
    def sampler(self) -> str:
        """Its name; for "auto", with what it chose and the structure that it found."""
        return self._result.sampler

    @property
    def plan(self) -> str:
        """Each move and the metric, with the reason for it and how it did."""
        return self._result.plan

    @property
    def notes(self) -> list[str]:
        """What was done unasked: rows left out, baselines, grids, starts that were given up."""
        return (self._result.model.notes if self._result.has_model else []) + self._result.notes

    @property
    def warnings(self) -> list[str]:
        """All that was warned of while fitting."""
        result = self._result
        doubts = (result.model.warnings if result.has_model else []) + result.warnings
        return [doubt.text for doubt in doubts]

    def summary(self) -> pd.DataFrame:
        """A row for every parameter, effect and eta[i], as in the command's summary.csv.

        ESS and R-hat are given for the values whose draws were all kept.
        """
        if not self._result.has_model:
            with progress_bar() as show:
                self._result.complete_summary(self._threads, show)
        return self._first_rows(self._result.values)

    def priors(self) -> "pd.Series[str]":
        """Each prior, by the name that `fmala.fit` takes. "joint" is the coefficients' default."""
        return pd.Series(dict(self._result.model.priors()), name="prior")

    def draws(self, *, effects: bool = False) -> pd.DataFrame:
        """Every draw of the parameters, indexed by chain and draw.

        With `effects`, the whole draws: their rows are those of `predict` and `log_likelihood`.
        """
        names, values = self._named_draws(effects and self._result.has_model)
        chains = self._result.chains
        index = pd.MultiIndex.from_product(
            [range(chains), range(len(values) // chains)], names=["chain", "draw"]
        )
        return pd.DataFrame(values, index, names, copy=False)

    def group_effects(self, group: str | None = None) -> pd.DataFrame:
        """The summary of the groups' effects, indexed by group, term and level.

        With the name of a `group`, only its effects, indexed by term and level.
        """
        keys: list[tuple[str, str, str]] = []
        places: list[int] = []
        for name, levels, terms, first in self._result.model.groups():
            keys += [(name, term, level) for term in terms for level in levels]
            places += range(first, first + len(terms) * len(levels))
        known = list(dict.fromkeys(name for name, _, _ in keys))
        if group is not None and group not in known:
            raise KeyError(f"there is no group {group!r}; the groups are {known}")
        table = self._first_rows(max(places, default=0) + 1).iloc[
            places, : STATISTICS.index("ess_bulk")
        ]
        table.index = pd.MultiIndex.from_tuples(keys, names=["group", "term", "level"])
        return table if group is None else table[table.index.isin([group], "group")].droplevel(0)

    @property
    def categories(self) -> list[str]:
        """Those of an ordinal or categorical response, in order. Any other has none."""
        return self._result.model.categories

    def figures(self) -> dict[str, Figure]:
        """Those that the command draws, by name: "coefficients", "smooths", "map" and so on."""
        own = {name: Figure(svg) for name, svg in self._result.figures.items()}
        return own | {"diagnostics": self.diagnostics()}

    def diagnostics(self, *names: str) -> Figure:
        """The trace, autocorrelation and ranks of these parameters, or else of the first few."""
        first = self._result.names[: min(self._result.parameters, MOST_TRACED)]
        return Figure(self._result.diagnostics(list(names) or first))

    def to_arviz(self, *, rows: bool | None = None) -> Any:
        """For ArviZ's summary, loo, compare and plots. A regression gives its whole draws.

        Args:
            rows: Whether to add each row's log likelihood and posterior predictive draws. By
                default they are left out, with a warning, if each would take over 400 MB.
        """
        result = self._result
        names, draws = self._named_draws(result.has_model)
        statistics = result.sampler_statistics()
        if result.layout:
            return arrays_to_arviz(Layout.read(result.layout), draws, statistics, result.chains)
        if not result.has_model:
            return to_arviz(arrays_named(names), draws, statistics, result.chains)
        model = result.model
        numbers = model.observed_rows()
        if rows is None and not (rows := len(draws) * len(numbers) <= MOST_FOR_ARVIZ):
            warnings.warn(
                f"The log likelihood and predictions are left out, for {len(numbers)} rows. "
                "Use the fit's loo() and predict_summary(), or to_arviz(rows=True).",
                DataWarning,
                stacklevel=2,
            )
        responses = [self._rows_of(name, bool(rows)) for name in model.responses]
        variables = arrays_placed(names, model.arrays())
        return to_arviz(variables, draws, statistics, result.chains, responses)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that `fmala.load` reads, in any later release.

        It holds the columns that the formula uses, so share it only as you would share those. The
        table's index is not in it.
        """
        partial = Path(f"{os.fspath(path)}.partial")
        try:
            partial.write_bytes(self._result.to_bytes())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def __getstate__(self) -> dict[str, Any]:
        return {"file": self._result.to_bytes(), "index": self._index, "threads": self._threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._result = _read(state["file"], "the pickled fit")
        self._index, self._threads = state["index"], state["threads"]

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()

    def _rows_of(self, name: str, with_draws: bool) -> Rows:
        model = self._result.model
        numbers, observed, is_censored = model.response(name)
        groups = {"observed_data": np.array(observed)}
        if with_draws:
            places = np.searchsorted(model.observed_rows(), numbers)
            groups["log_likelihood"] = self.log_likelihood(resp=name)[:, places]
            new = self.predict(kind="response", seed=1, resp=name)  # so that it can be drawn again
            groups["posterior_predictive"] = new[:, np.array(numbers) - 1]
        if with_draws and is_censored:
            warnings.warn(
                "Some observed responses are censored, and the predictive draws are not, so "
                'do not plot one against the other. figures()["predictive_check"] allows for it.',
                DataWarning,
                stacklevel=4,
            )
        first = core.columns_used(model.formula, model.columns)[0].name
        return Rows(name if len(model.responses) > 1 else first, numbers, groups)

    def _report(self) -> Report:
        result = self._result
        above = []
        if result.has_model:
            above = [result.model.formula, result.model.describe().partition("\n")[0]]
        each = len(result.draws(0, 1)) // result.chains
        above.append(f"{result.chains} chains of {each} draws, by {self.sampler}")
        names = result.names[: min(result.parameters, MOST_ROWS)]
        table = self._first_rows(len(names)) if result.has_model else self.summary().loc[names]
        more = result.parameters - len(names)
        below = [f"... and {more} more, which summary() has"] if more else []
        below += [f"note: {note}" for note in self.notes]
        return Report(above, table, below + [f"warning: {warning}" for warning in self.warnings])

    def _first_rows(self, rows: int) -> pd.DataFrame:
        names, numbers = self._result.summary(rows)
        return pd.DataFrame(numbers, pd.Index(names, name="parameter"), STATISTICS, copy=False)

    def _named_draws(self, effects: bool) -> tuple[list[str], Array]:
        result = self._result
        names = result.whole_names if effects else result.names[: result.parameters]
        return names, (result.whole_draws if effects else result.draws)(0, len(names))


def _read(stored: bytes, source: str) -> "core.Result":
    with progress_bar() as show:
        return core.Result.from_bytes(stored, source, show)


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads what `Fit.save` wrote, or the command's fit.fmala. Nothing in the file is run.

    Raises:
        Error: If the file is damaged, or from a later release.
    """
    return Fit(_read(Path(path).read_bytes(), os.fspath(path)))
