"""The data of further.stan, worked out from the manual's definitions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Kind:
    number: int
    response: str
    predictors: tuple[str, ...] = ()
    group: str = ""
    second: tuple[str, ...] = ()


KINDS = {
    "wine": Kind(1, "rating", ("temp", "contact"), "judge"),
    "salamanders_zi": Kind(2, "count", ("spp", "mined"), "site", ("mined",)),
    "articles": Kind(3, "art", ("fem", "mar", "kid5", "ment"), "", ("kid5", "ment")),
    "petrol_share": Kind(4, "Y", ("EP",), "No"),
    "kidney": Kind(5, "time", ("age", "sex"), "id"),
    "sleep_spread": Kind(6, "Reaction", ("Days",), "Subject", ("Days",)),
    "helmet_curve": Kind(7, "accel", ("times",)),
    "areas_over_time": Kind(8, "cases"),
}


def smooth_directions(x: Array, walk: Array) -> Array:
    """The curves of a root of the weights' covariance, less their lines."""
    knots = x.min() + np.ptp(x) / (len(walk) - 3) * np.arange(-3, len(walk) + 1)
    curves = BSpline.design_matrix(x, knots, 3, extrapolate=True) @ walk
    line = np.column_stack([np.ones(len(x)), x])
    return np.asarray(curves - line @ np.linalg.lstsq(line, curves, rcond=None)[0])


def standardised(columns: list[Array], n: int) -> tuple[Array, Array, Array, Array]:
    x = np.reshape(columns, (-1, n)).T
    z = (x - x.mean(0)) / x.std(0, ddof=1)
    return z, x.mean(0), x.std(0, ddof=1), z.T @ z / (n - 1)


def stan_data(kind: Kind, table: dict[str, list[Array]], labels: list[str]) -> dict[str, Any]:
    """`table` has each variable's columns, and `labels` the rows' groups."""
    y = table[kind.response][0] / (100 if kind.number == 4 else 1)
    n, mean = len(y), y.mean()
    data: dict[str, Any] = {"kind": kind.number, "N": n, "y": y, "counts": y.astype(int)}
    for variables, names in (
        (kind.predictors, ("K", "X", "x_means", "x_sds", "correlations")),
        (kind.second, ("K2", "X2", "means2", "sds2", "correlations2")),
    ):
        columns = [column for name in variables for column in table[name]]
        data |= dict(zip(names, (len(columns), *standardised(columns, n)), strict=True))
    measured = kind.number in (6, 7)
    data["c"] = mean if measured else np.log(mean / (1 - mean) if kind.number == 4 else mean)
    data["s"] = y.std(ddof=1) if measured else 1
    special = (table["status"][0] if kind.number == 5 else y) == 0
    data |= {"S": special.sum(), "special": np.flatnonzero(special) + 1}
    levels, index = np.unique(labels, return_inverse=True)
    data |= {"usual": np.flatnonzero(~special) + 1, "J": len(levels), "group": index + 1}
    data |= {"M": 0, "Z": np.zeros((n, 0)), "A": 0, "T": 0, "E": 0, "scaling": 1}
    return data | {"from": [], "to": []}
