"""The matrices, pedigrees and trees that gr() names, as frames of the core."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._columns import column_of, spelling
from ._errors import Error
from ._tables import Table, library_of


def _is_matrix(table: Any) -> bool:
    return isinstance(table, pd.DataFrame) and set(map(spelling, table.index)) == set(
        map(spelling, table.columns)
    )


def _entries_of(matrix: Any, levels: Any) -> "list[core.Column]":
    if "scipy" in library_of(matrix):
        entries, labels = matrix.tocoo(), pd.Series(levels)
        ends = [column_of("level", labels.iloc[own], True) for own in (entries.row, entries.col)]
        return [*ends, core.Column("value", "number", entries.data.astype(np.float64))]
    named = zip(map(spelling, levels), np.asarray(matrix, np.float64).T, strict=True)
    columns = (core.Column(level, "number", np.ascontiguousarray(x)) for level, x in named)
    return [column_of("", pd.Series(levels), True), *columns]


def _columns_of(name: str, given: Any) -> "list[core.Column]":
    if isinstance(given, str | os.PathLike):
        is_file = not isinstance(given, str) or not given.lstrip().startswith("(")
        text = Path(given).read_text("utf-8") if is_file else given
        return [column_of("tree", pd.Series([text]), True)]
    if _is_matrix(given):
        by_name = given.set_axis(list(map(spelling, given.columns)), axis=1)
        return _entries_of(by_name[list(map(spelling, given.index))], given.index)
    if isinstance(given, tuple) and len(given) == 2:
        matrix, levels = given
        if np.shape(matrix) != (len(levels), len(levels)):
            raise Error(f"{name} in data2 must be square, with a row for each level", "data")
        return _entries_of(matrix, list(levels))
    if "scipy" in library_of(given) or (isinstance(given, np.ndarray) and not given.dtype.names):
        raise Error(f"{name} in data2 has no names for its rows; give (matrix, levels)", "data")
    return [column_of(str(own), cells, True) for own, cells in Table(given).as_pandas().items()]


def related_frames(data2: Mapping[str, Any] | None) -> "dict[str, core.Frame]":
    if not isinstance(data2 or {}, Mapping):
        raise TypeError('data2 is a dict, as in {"A": A}')
    return {name: core.Frame(_columns_of(name, own), name) for name, own in (data2 or {}).items()}
