"""One column of pandas, as the core takes it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ._build import core
from ._errors import Error

NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
WORDS = {"string", "bytes", "boolean", "mixed-integer", "mixed", "interval", "time"}
DAY = pd.Timedelta(days=1)
LARGEST_EXACT = 2**53  # of the whole numbers that a float holds


def _floats(cells: "pd.Series[Any]") -> NDArray[np.float64]:
    return np.ascontiguousarray(cells.to_numpy(dtype=np.float64, na_value=np.nan))


def _as_typed(numbers: Any) -> Any:
    """A short float as the decimal that it shows: 0.1, and not 0.10000000149."""
    short = getattr(numbers.dtype, "numpy_dtype", numbers.dtype)
    if short not in (np.float16, np.float32):
        return numbers
    distinct, places = np.unique(numbers.to_numpy(short, na_value=np.nan), return_inverse=True)
    return pd.Series(distinct.astype(str).astype(np.float64)[places])


def spelling(level: object) -> str:
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    if (
        isinstance(level, float) and level.is_integer()
    ):  # pandas makes these of whole numbers with gaps
        return str(int(level))
    return str(level).removesuffix(" 00:00:00") if isinstance(level, pd.Timestamp) else str(level)


def _with_levels(
    name: str, kind: str, codes: Any, levels: Any, values: NDArray[np.float64] | None = None
) -> "core.Column":
    spelled = [spelling(level) for level in levels]
    return core.Column(name, kind, values, spelled, np.ascontiguousarray(codes, dtype=np.intp))


def _days(times: "pd.Series[Any]") -> NDArray[np.float64]:
    """Since 1970, of times with no zone. Whole days and their fractions are divided apart."""
    days = times.to_numpy().astype("datetime64[D]")
    fraction = (times.to_numpy() - days) / np.timedelta64(1, "D")
    return np.asarray(days.astype(np.int64) + fraction)


def _times(name: str, cells: "pd.Series[Any]") -> "core.Column":
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype == object:  # whose times may each have a zone of their own
        local = pd.Series(
            [pd.Timestamp(t).tz_localize(None) if pd.notna(t) else pd.NaT for t in cells]
        )
        utc = pd.to_datetime(cells, utc=True).dt.tz_localize(None)
    elif cells.dt.tz is None:
        return core.Column(name, "time", _days(cells))
    else:
        local, utc = cells.dt.tz_localize(None), cells.dt.tz_convert(None)
    zones = (local.to_numpy() - utc.to_numpy()) / np.timedelta64(1, "D")
    return core.Column(name, "time", _days(utc), zones=np.nan_to_num(zones))


def _as_once_spelled(cell: object) -> object:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else cell


def column_of(
    name: str, cells: "pd.Series[Any]", as_levels: bool, earlier: bool = False
) -> "core.Column":
    """`as_levels` says whether a formula takes it as groups, and `earlier` whether it is for a fit
    of the release that spelled a short float in full, and replaced bytes that are not UTF-8."""
    if isinstance(cells.dtype, pd.ArrowDtype):
        cells = series_of_arrow(cells.array.__arrow_array__())
    if isinstance(cells.dtype, pd.CategoricalDtype):
        levels = cells.cat.categories
        spelled = map(_as_once_spelled, levels) if earlier else _as_typed(levels)
        return _with_levels(
            name, "ordered" if cells.cat.ordered else "factor", cells.cat.codes, spelled
        )
    if isinstance(cells.dtype, pd.SparseDtype):
        cells = cells.astype(cells.dtype.subtype)
    if earlier and cells.dtype == object:
        cells = pd.Series(list(map(_as_once_spelled, cells)), dtype=object)
    elif as_levels and not earlier:
        cells = _as_typed(cells)
    kind = types.infer_dtype(cells.dropna() if cells.dtype == object else cells)
    if kind in ("datetime64", "datetime", "date", "period"):
        return _times(name, cells)
    if kind in ("timedelta64", "timedelta"):
        return core.Column(name, "number", _floats(pd.to_timedelta(cells) / DAY))
    if kind == "integer" and (as_levels or np.any(np.abs(_floats(cells)) >= LARGEST_EXACT)):
        return _with_levels(name, "number", *pd.factorize(cells), _floats(cells))
    if kind in NUMBERS:
        return core.Column(name, "number", _floats(cells))
    if kind in WORDS:
        try:
            return _with_levels(name, "text", *pd.factorize(cells))
        except TypeError:
            kind = "nested"
    raise Error(
        f"the column {name!r} holds {kind} values; it must hold numbers, text, categories or times",
        "data",
        column=name,
    )


def series_of_arrow(cells: Any) -> "pd.Series[Any]":
    series: pd.Series[Any] = cells.to_pandas(integer_object_nulls=True, date_as_object=False)
    return series


def series_of_polars(cells: Any) -> "pd.Series[Any]":
    """Without pyarrow, which polars would need for it."""
    kind = type(cells.dtype).__name__
    if kind == "Enum":
        return pd.Series(
            pd.Categorical(cells.to_list(), list(cells.dtype.categories), ordered=True)
        )
    if cells.dtype.is_integer() and cells.null_count() > 0:
        return pd.Series(cells.to_list(), dtype=object)
    series: pd.Series[Any] = pd.Series(
        cells.to_numpy() if not cells.dtype.is_nested() else cells.to_list()
    )
    if kind == "Datetime" and cells.dtype.time_zone is not None:
        series = series.dt.tz_localize("UTC").dt.tz_convert(cells.dtype.time_zone)
    return series
