"""A user's graph, as a frame of the core."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._columns import column_of, spelling
from ._errors import Error
from ._tables import Table, library_of, series_of


def _is_matrix(graph: Any) -> bool:
    """Two columns are pairs, and not the matrix of two areas."""
    dense = isinstance(graph, np.ndarray | pd.DataFrame) and graph.ndim == 2
    return "scipy" in library_of(graph) or (
        dense and graph.shape[0] == graph.shape[1] > 2 and _holds_numbers(graph)
    )


def _holds_numbers(graph: Any) -> bool:
    return np.asarray(graph).dtype.kind in "biuf"


def _ends_of(graph: Any) -> list[Any]:
    if "networkx" in library_of(graph):
        graph = list(graph.edges())
    if isinstance(graph, pd.DataFrame | Mapping) or hasattr(graph, "__arrow_c_stream__"):
        return [cells for _, cells in Table(graph).columns]
    pairs = graph.tolist() if isinstance(graph, np.ndarray) else list(graph)
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise Error(
            "a graph is pairs of neighbouring areas, a square matrix or a networkx graph", "graph"
        )
    return [[pair[end] for pair in pairs] for end in (0, 1)]


def _labels(index: "pd.Index[Any]") -> list[str]:
    return [] if index.equals(pd.RangeIndex(len(index))) else list(map(spelling, index))


def _of_matrix(matrix: Any, areas: "pd.Series[Any]") -> "tuple[core.Frame, list[core.Warning]]":
    names = (
        (_labels(matrix.index), _labels(matrix.columns))
        if isinstance(matrix, pd.DataFrame)
        else ([], [])
    )
    if "scipy" in library_of(matrix):
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.asarray(matrix).nonzero()
        values = np.asarray(matrix)[rows, columns]
    return core.graph_of(
        matrix.shape,
        np.ascontiguousarray(rows, np.intp),
        np.ascontiguousarray(columns, np.intp),
        np.ascontiguousarray(values, np.float64),
        *names,
        column_of(str(areas.name), areas.drop_duplicates().sort_values(), True),
    )


def graph_frame(
    graph: Any, table: Table, uses: "list[core.ColumnUse]"
) -> "tuple[core.Frame, list[core.Warning]]":
    if _is_matrix(graph):
        areas = [
            cells.rename(use.name)
            for use in uses
            if use.as_areas
            for cells in table.series(use.name)
        ]
        # With no areas, the core says what is lacking.
        return _of_matrix(graph, areas[0]) if areas else (core.Frame([], "the graph"), [])
    ends = [series_of("graph", end) for end in _ends_of(graph)]
    columns = [column_of(f"end {k}", end, True) for k, end in enumerate(ends, 1)]
    return core.Frame(columns, "the graph"), []
