"""What a fit shows: its tables as text and HTML, its figures, and its cross-validation."""

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._build import core
from ._columns import column_of, spelling

MOST_ROWS = 30  # a screenful
FORMATS = {"sd": ".3g", "mcse_mean": ".2g", "ess_bulk": ".0f", "ess_tail": ".0f", "rhat": ".3f"}


@dataclass(frozen=True)
class Report:
    """Lines above a table, and below it."""

    above: list[str]
    table: pd.DataFrame
    below: list[str]

    def _cells(self) -> pd.DataFrame:
        cells = {
            name: [format(v, FORMATS.get(str(name), ".4g")) for v in own]
            for name, own in self.table.items()
        }
        return pd.DataFrame(cells, self.table.index.rename(None))

    def text(self) -> str:
        return "\n".join([*self.above, "", self._cells().to_string(), "", *self.below]).rstrip()

    def html(self) -> str:
        above, below = ("<br>".join(map(html.escape, lines)) for lines in (self.above, self.below))
        return f"<div><p>{above}</p>{self._cells().to_html()}<p>{below}</p></div>"


@dataclass(frozen=True, repr=False)
class Figure:
    """A figure as SVG, which a notebook shows."""

    svg: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it to a file whose name ends in .svg."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError(f"a figure is SVG, so the name {os.fspath(path)!r} must end in .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<fmala.Figure: show it in a notebook, or save it as .svg>"


@dataclass(frozen=True, repr=False, eq=False)
class CrossValidation:
    """From `Fit.loo` or `Fit.kfold`.

    Attributes:
        elpd: The expected log predictive density, summed over the rows. Higher is better.
        se: Its standard error.
        p: The effective number of parameters.
        pointwise: For each row that is scored: elpd, mcse and p; then pareto_k and ess, or fold.
    """

    elpd: float
    se: float
    p: float
    pointwise: pd.DataFrame

    def __repr__(self) -> str:
        rows = self.pointwise
        return (
            f"elpd {self.elpd:.1f} (se {self.se:.1f}) over {len(rows)} rows; "
            f"{self.p:.1f} effective parameters; "
        ) + (
            f"{rows.fold.max()} folds"
            if "fold" in rows
            else f"largest Pareto k {rows.pareto_k.max():.2f}"
        )


def quantile_names(quantiles: Sequence[float]) -> list[str]:
    return ["median" if q == 0.5 else f"q{100 * q:02g}" for q in quantiles]


@dataclass(frozen=True, repr=False, eq=False)
class Estimates:
    """Quantities that were worked out at each draw.

    Attributes:
        table: A row for each: its labels, and then its mean, sd, q05, median and q95.
        draws: With a column for each row of the table.
        figure: Of an effect or a survival curve: the medians, with 90% bands.
    """

    table: pd.DataFrame
    draws: NDArray[np.float64]
    figure: Figure | None = None

    @staticmethod
    def of(labels: pd.DataFrame, draws: NDArray[np.float64]) -> "Estimates":
        """A label that has the name of a summary gets a _ after it."""
        quantiles = (0.05, 0.5, 0.95)
        values = [draws.mean(0), draws.std(0, ddof=1), *np.quantile(draws, quantiles, axis=0)]
        summary = pd.DataFrame(
            np.transpose(values), None, ["mean", "sd", *quantile_names(quantiles)]
        )
        labels = labels.rename(columns={name: f"{name}_" for name in summary})
        return Estimates(pd.concat([labels.reset_index(drop=True), summary], axis=1), draws)

    def __repr__(self) -> str:
        return self.table.to_string(max_rows=MOST_ROWS, float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        return self.figure.svg if self.figure else self.table.to_html(max_rows=MOST_ROWS)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """From `Fit.forecast`. Rows that share a time are averaged.

    Attributes:
        table: At each new time: the mean, its 90% band, and that of a new response.
        figure: Those, beside the data.
    """

    table: pd.DataFrame
    figure: Figure

    def __repr__(self) -> str:
        return self.table.to_string(max_rows=MOST_ROWS, float_format="{:.4g}".format)

    def _repr_svg_(self) -> str:
        return self.figure.svg


def curves_of(table: pd.DataFrame, x: str, by: Sequence[str], y: str) -> Figure:
    """Of the table of some `Estimates`, with a curve for each level of the columns `by`."""
    x, *by = (f"{name}_" if name in table.columns[-5:] else name for name in (x, *by))
    kind, values, levels, codes, _ = column_of(x, table[x], False).parts()
    if not values:
        shown = list(dict.fromkeys(codes))
        values, levels = [float(shown.index(code)) for code in codes], [levels[k] for k in shown]
    rows: dict[str, list[int]] = {}
    for k in range(len(table)):
        cells = [(name, table[name].iloc[k]) for name in by]
        words = [f"{n} {v:.3g}" if isinstance(v, float) else f"{n} {spelling(v)}" for n, v in cells]
        rows.setdefault(", ".join(words), []).append(k)
    bands = table[["median", "q05", "q95"]].to_numpy()
    curves = [
        core.Curve(label, [values[k] for k in own], *bands[own].T.tolist())
        for label, own in rows.items()
    ]
    return Figure(core.curves_svg(curves, x, kind == "time", y, levels))
