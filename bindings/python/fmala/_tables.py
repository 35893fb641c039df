"""A user's table, as a frame of the core."""

import warnings
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._columns import column_of, series_of_arrow, series_of_polars
from ._errors import DataWarning, Error


def library_of(thing: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def series_of(name: str, cells: Any) -> "pd.Series[Any]":
    if "polars" in library_of(cells):
        return series_of_polars(cells)
    if "pyarrow" in library_of(cells):
        return series_of_arrow(cells)
    if not isinstance(cells, list | tuple | range | np.ndarray) and not library_of(cells) & {
        "pandas"
    }:
        cells = np.asarray(cells)
    if getattr(cells, "ndim", 1) != 1:
        raise Error(
            f"the column {name!r} has the shape {cells.shape}; give one value for each row",
            "data",
            column=name,
        )
    if isinstance(cells, list | tuple) and any(isinstance(cell, int) for cell in cells):
        return pd.Series(cells, dtype=object)  # beside a None, these would become floats
    series: pd.Series[Any] = pd.Series(cells)
    return series


class _Constant(list[Any]):
    """One value, repeated for each row."""


def _with_constants_repeated(data: dict[Any, Any]) -> list[tuple[object, Any]]:
    """As in a pandas frame. If all are constants, they are one row."""
    constant = {name: pd.api.types.is_scalar(cells) for name, cells in data.items()}
    columns = (cells for name, cells in data.items() if not constant[name])
    rows = next((len(cells) for cells in columns if isinstance(cells, Sized)), 1)
    return [
        (name, _Constant([cells] * rows) if constant[name] else cells)
        for name, cells in data.items()
    ]


def _joined_index(columns: list[tuple[str, Any]]) -> "pd.Index[Any] | None":
    """Of columns that are pandas Series, if their indexes differ."""
    indexes = {name: cells.index for name, cells in columns if isinstance(cells, pd.Series)}
    first = next(iter(indexes.values()), None)
    if first is None or all(first.equals(index) for index in indexes.values()):
        return None
    problem = f"the columns {', '.join(indexes)} do not have the same index"
    remedy = "to pair their values by position, give each one's .to_numpy()"
    by_position = [
        cells for name, cells in columns if name not in indexes and not isinstance(cells, _Constant)
    ]
    if by_position or not all(index.is_unique for index in indexes.values()):
        raise Error(f"{problem}, and cannot be joined by it; {remedy}", "data")
    joined = first
    for index in indexes.values():
        joined = joined.union(index, sort=False)
    if any(len(index) < len(joined) for index in indexes.values()):
        warning = DataWarning(f"{problem}, so they are joined by it, with gaps; {remedy}")
        warning.remedy = remedy
        warnings.warn(warning, stacklevel=4)
    return joined


def _reindexed(cells: Any, index: "pd.Index[Any]") -> Any:
    if isinstance(cells, _Constant):
        return cells[:1] * len(index)
    whole = pd.api.types.is_integer_dtype(cells)  # which a gap would make floats
    return (cells.convert_dtypes() if whole else cells).reindex(index)


class Table:
    """The columns of any table, each read only if it is wanted."""

    def __init__(self, data: Any) -> None:
        self.index: pd.Index[Any] | None = None
        if "polars" in library_of(data) and hasattr(data, "collect"):
            data = data.collect()
        columns: Iterable[tuple[object, Any]]
        if isinstance(data, pd.DataFrame):
            self.index, columns = data.index, data.items()
        elif isinstance(data, Mapping | pd.Series):
            columns = _with_constants_repeated(dict(data.items()))
        elif "polars" in library_of(data):
            columns = data.to_dict().items()
        elif isinstance(data, np.ndarray) and data.dtype.names:
            columns = ((name, data[name]) for name in data.dtype.names)
        elif hasattr(data, "__arrow_c_stream__"):
            import pyarrow

            table = pyarrow.table(data)
            columns = zip(table.column_names, table.columns, strict=True)
        else:
            raise TypeError(
                f"the data are of the type {type(data).__name__}; give a table of pandas, polars "
                "or Arrow, or a dict of columns"
            )
        self.columns = [(str(name), cells) for name, cells in columns]
        self.names = [name for name, _ in self.columns]

    def _with_index(self, wanted: list[str]) -> list[tuple[str, Any]]:
        """A named level of the index stands in for a column that is not there."""
        if self.index is None:
            return self.columns
        absent = [n for n in wanted if n in self.index.names and not core.find_name(self.names, n)]
        return self.columns + [(name, self.index.get_level_values(name)) for name in absent]

    def series(self, name: str) -> "list[pd.Series[Any]]":
        """All that a formula could mean by this name."""
        columns = self._with_index([name])
        return [series_of(*columns[k]) for k in core.find_name([own for own, _ in columns], name)]

    def as_pandas(self) -> pd.DataFrame:
        """With any named levels of the index as columns."""
        levels = [] if self.index is None else [str(own) for own in self.index.names if own]
        columns = self._with_index(levels)
        if (joined := _joined_index(columns)) is not None:
            columns = [(name, _reindexed(cells, joined)) for name, cells in columns]
        return pd.DataFrame({name: series_of(name, cells).array for name, cells in columns})

    def frame(
        self, uses: "list[core.ColumnUse]", source: str, earlier: bool = False
    ) -> "core.Frame":
        """`earlier` is as for `column_of`."""
        columns = self._with_index([use.name for use in uses])
        names = [name for name, _ in columns]
        as_levels: dict[int, bool] = {}
        for use in uses:
            for k in core.find_name(names, use.name):
                as_levels[k] = as_levels.get(k, False) or use.as_levels
        if (joined := _joined_index([columns[k] for k in as_levels])) is not None:
            self.index = joined
            for k in as_levels:
                name, cells = columns[k]
                columns[k] = name, _reindexed(cells, joined)
        read = [
            column_of(name, series_of(name, cells), as_levels[k], earlier)
            if k in as_levels
            else core.Column(name)
            for k, (name, cells) in enumerate(columns)
        ]
        if not as_levels:  # it must still have its number of rows
            rows = len(self.index if self.index is not None else columns[0][1] if columns else ())
            read.append(core.Column("", "number", np.zeros(rows)))
        return core.Frame(read, source)
