"""The posteriors that every sampler is given, and the answers they are checked against."""

import csv
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import regressions
import textbook
from numpy.typing import NDArray

Array = NDArray[np.float64]
ROOT = Path(__file__).resolve().parents[2]
MU, PHI, SIGMA = -0.4, 0.987, 0.13
GIVEN_FOR_MAP = [-6.6, 2.0]  # mu and sigma, near their posterior means
WELL_SD = 1.0417972964871558**0.5

# The scales of the other kinds are right already.
LEARN_A_METRIC = (
    "volatility",
    "disease",
    "gp",
    "radon",
    "items",
    "regression",
    "fixed-map",
    "grid",
    "schools",
    "dense",
)
HYPERPARAMETERS = {
    "volatility": ["mu", "phi", "sigma"],
    "disease": ["mu", "sigma"],
    "radon": ["sigma", "sd_county", "sd_county_floor", "intercept", "beta_floor"],
    "schools": ["mu", "tau", *(f"theta[{j + 1}]" for j in range(8))],
    "items": ["s_z", "s_a", "s_b", "m"],
}

# name: kind and, for a simulated one, dimension
CATALOGUE = {
    "sp500_path": ("path", 0),
    "sp500_unknown": ("volatility", 0),
    "nyc": ("disease", 0),
    "german": ("logistic", 0),
    "gp_pois_regr": ("gp", 0),
    "radon": ("radon", 0),
    "test_items": ("items", 0),
    "nyc_fixed": ("fixed-map", 0),
    "grid": ("grid", 0),
    "eight_schools": ("schools", 0),
    "dense_2000": ("dense", 2000),
    "well_1000": ("well", 1000),
    "well_100000": ("well", 100_000),
    "path_300": ("path", 300),
    "path_15000": ("path", 15_000),
    "path_100000": ("path", 100_000),
} | dict.fromkeys(regressions.CATALOGUE, ("regression", 0))
ONLY_PLAIN = ["nyc_fixed", "grid", "eight_schools", "dense_2000"]
AS_PLAIN_DENSITIES = ["sp500_path", "sp500_unknown", "nyc", "radon", "gp_pois_regr", *ONLY_PLAIN]
AS_TERMS = [name for name in CATALOGUE if name not in ONLY_PLAIN]


@dataclass
class Workload:
    name: str
    kind: str
    size: int  # of the field, or the number of coefficients
    file: Path | None = None
    data: dict[str, Array] = field(default_factory=dict)
    reference: str | Path = ""

    @property
    def leading(self) -> list[str]:
        """The values before the field, which are all watched."""
        if self.kind == "logistic":
            return [f"beta[{k + 1}]" for k in range(self.size)]
        if self.kind == "gp":
            return ["rho", "alpha", *(f"f[{k + 1}]" for k in range(self.size))]
        if self.kind == "regression":
            lines = (ROOT / "tests/reference" / self.reference).read_text().splitlines()[1:]
            return [line.split(",")[0] for line in lines if not line.startswith("eta[")]
        return HYPERPARAMETERS.get(self.kind, [])

    @property
    def sites(self) -> list[int]:
        """The ten coordinates of the field that are watched, from 0."""
        if self.kind in ("logistic", "gp", "radon", "items", "schools", "regression"):
            return []
        return [(self.size - 1) * k // 9 for k in range(10)]

    def truth(self) -> Array | None:
        """Rows of mean, sd and Monte Carlo error for the watched values, where they are known."""
        if self.kind == "well":
            return np.tile([0, WELL_SD, 0], (10, 1))
        if self.kind == "dense":
            places = np.arange(self.size)
            covariance = np.linalg.inv(1 / (1 + np.abs(np.subtract.outer(places, places))))
            return np.outer(np.diag(covariance)[self.sites] ** 0.5, [0, 1, 0])
        if not self.reference:
            return None
        with open(ROOT / "tests/reference" / self.reference) as file:
            rows = {row["parameter"]: row for row in csv.DictReader(file)}
        for row in rows.values():
            if "n_draws" in row:  # independent ones
                row["mcse_mean"] = str(float(row["sd"]) / float(row["n_draws"]) ** 0.5)
        names = self.leading + [f"x[{i + 1}]" for i in self.sites]
        return np.array(
            [[float(rows[n].get(c, 0)) for c in ("mean", "sd", "mcse_mean")] for n in names]
        )


@dataclass
class Run:
    """One chain: a row of watched values per draw, and its times without compilation."""

    draws: Array
    warmup_seconds: float
    sampling_seconds: float


def public(name: str) -> Path:
    path = Path(os.environ.get("FMALA_DATA_DIR", ROOT / "../shared/data")).resolve() / name
    if not path.exists():
        raise SystemExit(f"{path} is missing; set FMALA_DATA_DIR (see docs/development.md)")
    return path


def regression_table(name: str, folder: Path) -> Path:
    references = ROOT / "tests/reference/latent"
    sources = dict(map(str.split, (references / "r_tables.txt").read_text().splitlines()))
    if name in textbook.MODELS:
        sources[name] = f"{textbook.MODELS[name].package}::{textbook.MODELS[name].data}"
    if name in sources:
        return textbook.r_table(sources[name], folder / f"{name}.csv")
    simulated = references / f"{name}_table.csv"
    return simulated if simulated.exists() else public(f"{name}.csv")


def table(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def simulated_returns(size: int, folder: Path) -> Path:
    path = folder / f"returns_{size}.csv"
    if not path.exists():
        shocks, noise = np.random.default_rng(size).standard_normal((2, size))
        x = SIGMA * shocks
        x[0] /= np.sqrt(1 - PHI**2)
        for t in range(1, size):
            x[t] += PHI * x[t - 1]
        np.savetxt(path, noise * np.exp((MU + x) / 2), header="return", comments="")
    return path


def simulated_grid(rows: int, columns: int) -> dict[str, Array]:
    cells = np.arange(rows * columns).reshape(rows, columns)
    waves = np.outer(np.sin(np.arange(rows) / 6), np.cos(np.arange(columns) / 8))
    counts = np.random.default_rng(1).poisson(np.exp(1 + 0.7 * waves))
    ends = {"a": (cells[1:], cells[:, 1:]), "b": (cells[:-1], cells[:, :-1])}
    edges = {end: np.append(*parts).astype(np.float64) for end, parts in ends.items()}
    return {"y": counts.ravel().astype(np.float64), "exposure": np.ones(cells.size)} | edges


def shuffled_map(areas: dict[str, Array], file: Path) -> dict[str, Array]:
    """Puts the areas in a random order, and writes them and their edges."""
    order = np.random.default_rng(2).permutation(len(areas["y"]))
    data = {column: areas[column][order] for column in ("y", "exposure")}
    data |= {end: 1.0 * np.argsort(order)[areas[end].astype(int)] for end in "ab"}
    for path, header, columns in (
        (file, "events,exposure", [data["y"], data["exposure"]]),
        (regressions.graph_of(file), "from,to", [data["a"] + 1, data["b"] + 1]),
    ):
        if not path.exists():
            np.savetxt(path, np.transpose(columns), "%.17g", ",", header=header, comments="")
    return data


def load(name: str, folder: Path) -> Workload:
    kind, size = CATALOGUE[name]
    if kind in ("well", "dense"):
        return Workload(name, kind, size)
    if kind in ("fixed-map", "grid"):
        file = folder / f"{name}.csv"
        whole = simulated_grid(40, 50) if kind == "grid" else load("nyc", folder).data
        data = shuffled_map(whole, file)
        return Workload(name, kind, len(data["y"]) + (kind == "grid"), file, data)
    if kind == "schools":
        source = public("posteriordb/eight_schools-eight_schools_noncentered")
        given = json.loads((source / "data.json").read_text())
        data = {"y": 1.0 * np.array(given["y"]), "exposure": 1.0 * np.array(given["sigma"])}
        return Workload(name, kind, 8, None, data, source / "reference.csv")
    if kind == "regression":
        file = regression_table(name, folder)
        rows = file.read_text().count("\n") - 1
        return Workload(name, kind, rows, file, reference=f"latent/{name}.csv")
    if kind == "gp":
        source, file = public("posteriordb/gp_pois_regr-gp_pois_regr"), folder / "gp.csv"
        given = json.loads((source / "data.json").read_text())
        x, y = (np.array(given[key], dtype=np.float64) for key in "xk")
        if not file.exists():
            np.savetxt(file, np.column_stack([x, y]), delimiter=",", header="x,k", comments="")
        return Workload(name, kind, len(x), file, {"x": x, "y": y}, source / "reference.csv")
    if kind == "disease":
        file, edges = public("nyc_traffic.csv"), table(public("nyc_traffic_edges.csv")) - 1
        areas = table(file)
        data = {"y": areas[:, 2], "exposure": areas[:, 4], "a": edges[:, 0], "b": edges[:, 1]}
        return Workload(name, kind, len(areas), file, data, "disease_nyc.csv")
    if kind in ("radon", "items"):
        file = public(f"{name}.csv")
        y, x, group = table(file).T
        a, b = (group - 1, group - 1) if kind == "radon" else (x - 1, group - 1)
        size = int(2 * (a.max() + 1) + (b.max() + 1 if kind == "items" else 0))
        return Workload(name, kind, size, file, {"y": y, "x": x, "a": a, "b": b}, f"{name}.csv")
    if kind == "logistic":
        file = public("german_numeric.csv")
        cases = table(file)
        design = np.column_stack([np.ones(len(cases)), cases[:, :-1]])
        return Workload(name, kind, design.shape[1], file, {"y": cases[:, -1], "design": design})
    file = simulated_returns(size, folder) if size else public("sp500_1990_1999.csv")
    returns = table(file)[:, -1]
    reference = "" if size else f"volatility_sp500{'_fixed' if kind == 'path' else ''}.csv"
    return Workload(name, kind, len(returns), file, {"y": returns}, reference)
