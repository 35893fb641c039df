"""The tables at which effects are worked out. The core says which values their columns take."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timezone
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._build import core
from ._columns import DAY, LARGEST_EXACT, column_of
from ._errors import Error


def times_of(days: Any) -> "pd.Series[Any]":
    """To the millisecond, within which a day's fraction is exact."""
    return pd.Series(pd.to_datetime(np.round(np.asarray(days) * 86_400_000), unit="ms"))


def _series_of(column: "core.Column") -> "pd.Series[Any]":
    kind, values, levels, codes, zones = column.parts()
    if kind == "time":
        utc = times_of(values)
        if not zones:
            return utc
        clocks = [timezone((np.nan_to_num(zone) * DAY).round("s")) for zone in zones]
        return pd.Series(list(map(pd.Timestamp.tz_convert, utc.dt.tz_localize("UTC"), clocks)))
    if kind == "number":
        is_inexact = levels and np.nanmax(np.abs(values)) >= LARGEST_EXACT
        whole = [int(levels[code]) if code >= 0 else None for code in codes if is_inexact]
        return pd.Series(whole, dtype=object) if is_inexact else pd.Series(values)
    cells = pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels), kind == "ordered"))
    return cells.astype(object) if kind == "text" else cells


def fitted_table(model: "core.Model") -> pd.DataFrame:
    """The columns that the formula uses."""
    used = {use.name for use in core.columns_used(model.formula, model.columns)}
    return pd.DataFrame({own.name: _series_of(own) for own in model.table() if own.name in used})


def _like(values: "core.Values", column: "pd.Series[Any]", rows: int) -> Any:
    if values.rows:
        return column.iloc[np.resize(values.rows, rows)].array
    numbers = np.resize(values.numbers, rows)
    first = column.dropna().iloc[0]
    if not isinstance(first, pd.Timestamp):
        return numbers
    times = times_of(numbers)
    return (times.dt.tz_localize("UTC").dt.tz_convert(first.tz) if first.tz else times).array


class Change(NamedTuple):
    """The difference between the predictions for two tables, over `per`."""

    label: str
    before: pd.DataFrame
    after: pd.DataFrame
    per: float


class Predictors:
    """The columns on a model's right side, in the rows that have a response."""

    def __init__(self, model: "core.Model") -> None:
        self.names, self.discrete, self.usual = core.effect_columns(model)
        self.table = fitted_table(model).iloc[np.array(model.observed_rows()) - 1]

    def has_slope(self, name: str) -> bool:
        return name not in self.discrete and self._column(name).parts()[0] in ("number", "time")

    def grid(self, varied: Sequence[str], points: int) -> pd.DataFrame:
        """The first runs over its range, fastest, and the others are at typical values."""
        frame = core.Frame([self._column(name) for name in self.names], "the table")
        settings = core.effect_grid(frame, varied, self.discrete, points)
        rows = len(settings[0].rows) + len(settings[0].numbers)
        pairs = zip(self.names, settings, strict=True)
        return pd.DataFrame({name: _like(own, self.table[name], rows) for name, own in pairs})

    def under(self, conditions: Mapping[str, Any], grid: pd.DataFrame) -> pd.DataFrame:
        """Once for each combination of the conditions' values."""
        for name, values in conditions.items():
            self._column(name)
            cells = pd.DataFrame({name: [values] if pd.api.types.is_scalar(values) else values})
            grid = cells.merge(grid.drop(columns=name), how="cross")[grid.columns]
        return grid

    def changes(self, name: str, table: pd.DataFrame, is_slope: bool) -> Iterator[Change]:
        """Levels and steps are those of the fitted rows, and numbers move from each row's own."""
        fitted = self._column(name)
        if name not in table:
            raise Error(f"the new table has no column {name!r}", "data", column=name)

        def changed(values: "core.Values") -> pd.DataFrame:
            if values.rows:
                return table.assign(**{name: _like(values, self.table[name], len(table))})
            shift = values.numbers[0] - fitted.parts()[1][0]
            step = shift * DAY if fitted.parts()[0] == "time" else shift
            return table.assign(**{name: table[name] + step})

        for own in core.changes(fitted, name in self.discrete, is_slope):
            yield Change(own.label, changed(own.before), changed(own.after), own.per)

    def _column(self, name: str) -> "core.Column":
        if name not in self.names:
            raise Error(f"{name!r} is not among the predictors, which are {self.names}", "model")
        return column_of(name, self.table[name], False)
