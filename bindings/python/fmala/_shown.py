"""What a fit shows: its tables as text and HTML, its figures, and its cross-validation."""

import html
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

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
    """Leave-one-out cross-validation, by Pareto-smoothed importance sampling.

    Attributes:
        elpd: The expected log predictive density, summed over the rows. Higher is better.
        se: Its standard error.
        p: The effective number of parameters.
        pointwise: For each row with a response: elpd, mcse, p, pareto_k and ess.
    """

    elpd: float
    se: float
    p: float
    pointwise: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"elpd {self.elpd:.1f} (se {self.se:.1f}) over {len(self.pointwise)} rows; "
            f"{self.p:.1f} effective parameters; "
            f"largest Pareto k {self.pointwise.pareto_k.max():.2f}"
        )
