"""The latent Gaussian models: their formulas, and their data as the Stan programs take it."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import further
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Regression:
    family: str
    formula: str
    program: str
    forms: dict[str, list[int]]  # for each of Stan's, which components are centred


def regression(name: str, family: str, formula: str) -> Regression:
    forms = {"": [1, 1, 1], " non-centred": [0, 0, 0]}
    if name == "epilepsy":
        forms[" partly centred"] = [1, 0, 0]
    if name == "lecture_ratings":  # its 14 departments make a funnel if they are centred
        forms = {" partly centred": [1, 1, 0], " non-centred": [0, 0, 0]}
    if name in ("guprenat", "maximal"):  # their centred forms do not mix
        forms = {" non-centred": [0, 0, 0]}
    if name in further.KINDS:
        return Regression(
            family,
            formula,
            "further",
            forms if "|" in formula or "(" in formula else {"": [1, 1, 1]},
        )
    program = "binary_with_two_groups" if family == "binomial" else name
    return Regression(family, formula, "bym2" if "bym2" in formula else program, forms)


MODELS = Path(__file__).resolve().parents[2] / "tests/reference/latent/models.txt"
LINES = [line.split(" ", 2) for line in MODELS.read_text().splitlines()]
CATALOGUE = {line[0]: regression(*line) for line in LINES}


def graph_of(file: Path) -> Path:
    return file.with_name(f"{file.stem}_edges.csv")


def predictor_columns(cells: list[str]) -> list[Array]:
    try:
        return [np.array(cells, dtype=np.float64)]
    except ValueError:
        return [1.0 * (np.array(cells) == level) for level in sorted(set(cells))[1:]]


def spectrum(contrasts: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(contrasts.T @ contrasts)
    return values, vectors


def root_and_scaling(contrasts: Array, flat: int) -> tuple[Array, float]:
    """A root of the structure matrix's pseudo-inverse, and the geometric mean of its diagonal."""
    values, vectors = spectrum(contrasts)
    root = vectors[:, flat:] / np.sqrt(values[flat:])
    return root, float(np.exp(np.log((root**2).sum(1)).mean()))


def structure(program: str, file: Path, table: dict[str, list[str]], n: int) -> dict[str, Any]:
    def differences(size: int) -> Array:
        return np.diff(np.eye(size), axis=0)

    if program == "van_drivers":
        walk, scaling = root_and_scaling(differences(n), 1)
        sums = np.sum([np.eye(n - 11, n, k) for k in range(12)], axis=0)
        season, cycle = root_and_scaling(sums, 11)[0], spectrum(sums)[1][:, :11]
        return {"walk": walk / np.sqrt(scaling), "season": season, "cycle": cycle}
    if program == "bym2":
        a, b = np.loadtxt(graph_of(file), delimiter=",", skiprows=1, dtype=int).T
        scaling = root_and_scaling(np.eye(n)[a - 1] - np.eye(n)[b - 1], 1)[1]
        return {"E": len(a), "from": a, "to": b, "scaling": scaling}
    if program == "forest_25m":
        rows, columns = (max(map(int, table[side])) for side in ("row", "column"))
        (u, down), (v, across) = spectrum(differences(rows)), spectrum(differences(columns))
        both = np.add.outer(u, v)
        return {"R": rows, "C": columns, "down": down, "across": across, "eigenvalues": both}
    return {}


def further_data(name: str, file: Path, table: dict[str, list[str]]) -> dict[str, Any]:
    kind = further.KINDS[name]
    columns = {column: predictor_columns(cells) for column, cells in table.items()}
    data = further.stan_data(kind, columns, table.get(kind.group, []))
    if name == "helmet_curve":
        walk, scaling = root_and_scaling(np.diff(np.eye(15), 2, axis=0), 2)
        data |= {"M": 13, "Z": further.smooth_directions(columns["times"][0], walk / scaling**0.5)}
    if name == "areas_over_time":
        areas = len(set(table["area"]))
        data |= {"A": areas, "T": data["N"] // areas} | structure("bym2", file, table, areas)
    return data


def stan_data(name: str, file: Path, form: str) -> dict[str, Any]:
    model = CATALOGUE[name]
    with open(file) as lines:
        header, *rows = csv.reader(lines)
    table = {column: [row[k] for row in rows] for k, column in enumerate(header)}
    if name in further.KINDS:
        return further_data(name, file, table) | {"centred": model.forms[form]}
    response, terms = model.formula.split(" ~ ")
    y, n = predictor_columns(table[response])[0], len(rows)
    columns = [c for t in terms.split(" + ") if t in table for c in predictor_columns(table[t])]
    if name == "maximal":
        a, b, c = (predictor_columns(table[factor])[0] for factor in "abc")
        columns = [a, b, c, a * b, a * c, b * c, a * b * c]
    x = np.reshape(columns, (-1, n)).T
    data = {"N": n, "K": x.shape[1], "x_means": x.mean(0), "x_sds": x.std(0, ddof=1)}
    data |= {"X": (x - data["x_means"]) / data["x_sds"], "centred": model.forms[form]}
    data["correlations"] = data["X"].T @ data["X"] / (n - 1)

    groups = re.findall(r"\| (\w+)\)", terms)
    for size, place, group in zip("JLM", ("first", "second", "third"), groups, strict=False):
        levels, index = np.unique(table[group], return_inverse=True)
        data |= {size: len(levels), place if model.family == "binomial" else group: index + 1}
    exposures = [table[column] for column in header if f"offset(log({column}))" in terms]
    exposure = np.array(exposures[0], dtype=np.float64) if exposures else np.ones(n)
    mean = y.sum() / exposure.sum()
    if model.family == "gaussian":
        data |= {"y": y, "c": mean, "s": y.std(ddof=1)}
    else:
        odds = mean / (1 - mean) if model.family == "binomial" else mean
        data |= {"y": y.astype(int), "c": np.log(odds), "s": 1, "log_exposure": np.log(exposure)}
    return data | structure(model.program, file, table, n)
