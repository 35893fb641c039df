"""fmala, through its example programs. Their time includes writing the watched draws."""

import csv
import re
import subprocess
from pathlib import Path

import numpy as np
import regressions
from workloads import MU, PHI, ROOT, SIGMA, Array, Run, Workload

PROGRAMS = {
    "path": "examples/stochastic_volatility",
    "volatility": "examples/stochastic_volatility",
    "disease": "examples/disease_map",
    "logistic": "examples/logistic_regression",
    "well": "benchmarks/double_well",
    "gp": "benchmarks/gp_regression",
    "radon": "benchmarks/multilevel",
    "items": "benchmarks/multilevel",
    "regression": "examples/regression",
}
PLAIN_FORMS = ("gradient", "loops", "terms", "unsearched")


def make_natural(kind: str, watched: Array) -> None:
    """A plain density has the logs of its scales, and a logit for a correlation."""
    logs = {"volatility": [2], "disease": [1], "schools": [1], "radon": [0, 1, 2]}.get(kind, [])
    watched[:, logs] = np.exp(watched[:, logs])
    if kind == "volatility":
        watched[:, 1] = np.tanh(watched[:, 1] / 2)


def watched_columns(work: Workload, output: Path) -> list[int]:
    if work.kind != "regression":
        return list(range(len(work.leading) + len(work.sites)))
    with open(output / "columns.csv") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    return [names.index(name) for name in work.leading]


def run(
    work: Workload, sampler: str, warmup: int, draws: int, seeds: list[int], folder: Path
) -> list[Run]:
    output = folder / f"{work.name}.{sampler}.{seeds[0]}"
    sampler, *form = sampler.split()
    plain = bool(form) and form[0] in PLAIN_FORMS
    program = "benchmarks/plain" if plain else PROGRAMS[work.kind]
    line = [ROOT / "build/release" / program, "--sampler", sampler, "--chains", 1]
    line += ["--warmup", warmup, "--draws", draws, "--output", output, "--overwrite"]
    line += ["--data", work.file] if work.file else ["--dimension", work.size]
    if plain:
        line += ["--model", work.kind, "--form", *form]
    elif work.kind == "path":
        line += ["--mu", MU, "--phi", PHI, "--sigma", SIGMA]
    if work.kind == "regression" and work.file:
        model = regressions.CATALOGUE[work.name]
        line += ["--family", model.family, "--formula", model.formula]
        line += ["--graph", regressions.graph_of(work.file)] if "bym2" in model.formula else []
    joint = work.kind == "items" and not form
    if work.kind in ("radon", "items") and not plain:
        line += ["--model", "items-jointly" if joint else work.kind]
    runs = []
    for seed in seeds:
        subprocess.run(
            [*map(str, line), "--seed", str(seed)], check=True, stdout=subprocess.DEVNULL
        )
        text = (output / "chain_1.csv").read_text()
        rows = [row for row in text.splitlines() if not row.startswith(("#", "lp__"))]
        times = [float(seconds) for seconds in re.findall(r"([\d.]+) seconds", text)]
        watched = np.loadtxt(rows, delimiter=",")[:, [3 + k for k in watched_columns(work, output)]]
        if joint:
            watched[:, :3] = np.exp(watched[:, :3])
        if plain:
            make_natural(work.kind, watched)
        runs.append(Run(watched, times[0], times[1]))
    return runs
