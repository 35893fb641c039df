"""fmala, through its example programs. Their time includes writing the watched draws."""

import re
import subprocess
from pathlib import Path

import numpy as np
import regressions
from workloads import MU, PHI, ROOT, SIGMA, Run, Workload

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


def run(
    work: Workload, sampler: str, warmup: int, draws: int, seeds: list[int], folder: Path
) -> list[Run]:
    output = folder / f"{work.name}.{sampler}.{seeds[0]}"
    sampler, *form = sampler.split()
    line = [ROOT / "build/release" / PROGRAMS[work.kind], "--sampler", sampler, "--chains", 1]
    line += ["--warmup", warmup, "--draws", draws, "--output", output, "--overwrite"]
    line += ["--data", work.file] if work.file else ["--dimension", work.size]
    if work.kind == "path":
        line += ["--mu", MU, "--phi", PHI, "--sigma", SIGMA]
    if work.kind == "regression" and work.file:
        model = regressions.CATALOGUE[work.name]
        line += ["--family", model.family, "--formula", model.formula]
        line += ["--graph", regressions.graph_of(work.file)] if "bym2" in model.formula else []
    joint = work.kind == "items" and not form
    if work.kind in ("radon", "items"):
        line += ["--model", "items-jointly" if joint else work.kind]
    runs = []
    for seed in seeds:
        subprocess.run(
            [*map(str, line), "--seed", str(seed)], check=True, stdout=subprocess.DEVNULL
        )
        text = (output / "chain_1.csv").read_text()
        rows = [row for row in text.splitlines() if not row.startswith(("#", "lp__"))]
        times = [float(seconds) for seconds in re.findall(r"([\d.]+) seconds", text)]
        watched = np.loadtxt(rows, delimiter=",")[:, 3 : 3 + len(work.leading) + len(work.sites)]
        if joint:
            watched[:, :3] = np.exp(watched[:, :3])
        runs.append(Run(watched, times[0], times[1]))
    return runs
