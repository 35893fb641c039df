"""A user's table or graph, as a frame of the core."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._columns import column_of, series_of_arrow, series_of_polars
from ._errors import Error


def _library_of(thing: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def _series_of(name: str, cells: Any) -> "pd.Series[Any]":
    if "polars" in _library_of(cells):
        return series_of_polars(cells)
    if "pyarrow" in _library_of(cells):
        return series_of_arrow(cells)
    if not isinstance(cells, list | tuple | range | np.ndarray) and not _library_of(cells) & {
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


def _with_constants_repeated(data: dict[Any, Any]) -> list[tuple[object, Any]]:
    """As in a pandas frame. If all are constants, they are one row."""
    constant = {name: pd.api.types.is_scalar(cells) for name, cells in data.items()}
    columns = (cells for name, cells in data.items() if not constant[name])
    rows = next((len(cells) for cells in columns if isinstance(cells, Sized)), 1)
    return [(name, [cells] * rows if constant[name] else cells) for name, cells in data.items()]


class Table:
    """The columns of any table, each read only if it is wanted."""

    def __init__(self, data: Any) -> None:
        self.index: pd.Index[Any] | None = None
        if "polars" in _library_of(data) and hasattr(data, "collect"):
            data = data.collect()
        columns: Iterable[tuple[object, Any]]
        if isinstance(data, pd.DataFrame):
            self.index, columns = data.index, data.items()
        elif isinstance(data, Mapping | pd.Series):
            columns = _with_constants_repeated(dict(data.items()))
        elif "polars" in _library_of(data):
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
        return [_series_of(*columns[k]) for k in core.find_name([own for own, _ in columns], name)]

    def frame(self, uses: "list[core.ColumnUse]", source: str) -> "core.Frame":
        columns = self._with_index([use.name for use in uses])
        names = [name for name, _ in columns]
        as_levels: dict[int, bool] = {}
        for use in uses:
            for k in core.find_name(names, use.name):
                as_levels[k] = as_levels.get(k, False) or use.as_levels
        read = [
            column_of(name, _series_of(name, cells), as_levels[k])
            if k in as_levels
            else core.Column(name)
            for k, (name, cells) in enumerate(columns)
        ]
        if not as_levels:  # it must still have its number of rows
            rows = len(self.index if self.index is not None else columns[0][1] if columns else ())
            read.append(core.Column("", "number", np.zeros(rows)))
        return core.Frame(read, source)


def _ends_of(graph: Any) -> list[Any]:
    if "networkx" in _library_of(graph):
        graph = list(graph.edges())
    if isinstance(graph, pd.DataFrame | Mapping) or hasattr(graph, "__arrow_c_stream__"):
        return [cells for _, cells in Table(graph).columns]
    pairs = graph.tolist() if isinstance(graph, np.ndarray) else list(graph)
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise Error(
            "a graph is pairs of neighbouring areas, a SciPy sparse matrix or a networkx graph; "
            "for a dense matrix, give scipy.sparse.csr_array(matrix)",
            "graph",
        )
    return [[pair[end] for pair in pairs] for end in (0, 1)]


def _ends_in_matrix(matrix: Any, areas: "pd.Series[Any]") -> list[Any]:
    """Its rows are the areas in their order; or, if some have no data, as they are numbered."""
    size, present = matrix.shape[0], pd.Categorical(areas).categories
    if matrix.shape != (size, size):
        raise Error(f"the graph's matrix has the shape {matrix.shape}; it must be square", "graph")
    labels = np.asarray(present)
    if len(present) != size:
        first = [k for k in (0, 1) if present.isin(range(k, k + size)).all()]
        if len(first) != 1:
            raise Error(
                f"the graph's matrix has {size} rows, and the table {len(present)} areas; make the "
                "areas a categorical with one category for each row of the matrix",
                "graph",
            )
        labels = np.arange(size) + first[0]
    rows, columns = matrix.nonzero()
    return [labels[rows[rows != columns]], labels[columns[rows != columns]]]


def graph_frame(graph: Any, table: Table, uses: "list[core.ColumnUse]") -> "core.Frame":
    if "scipy" in _library_of(graph):
        areas = [cells for use in uses if use.as_areas for cells in table.series(use.name)]
        ends = _ends_in_matrix(graph, areas[0]) if areas else []  # the core says what is lacking
    else:
        ends = [_series_of("graph", end) for end in _ends_of(graph)]
    columns = [column_of(f"end {k}", pd.Series(end), True) for k, end in enumerate(ends, 1)]
    return core.Frame(columns, "the graph")
