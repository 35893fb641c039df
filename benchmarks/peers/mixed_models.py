"""Whole default runs of `fmala fit`, beside a point estimate."""

import csv
import os
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import regressions
import textbook
from workloads import ROOT, regression_table

NAMES = [*textbook.MODELS, "lecture_ratings"]
SEEDS = range(1, 6)
SHORTEST = 0.01  # seconds; R's clock resolves nothing less


@dataclass
class Whole:
    """One run, from the start of the process to its end."""

    seconds: float
    ess: float  # the least bulk ESS in the summary
    warns: bool


def fit(table: Path, family: str, formula: str, seed: int) -> Whole:
    output = table.parent / "fit"
    line = [ROOT / "build/release/examples/regression", "--data", table, "--family", family]
    line += ["--formula", formula, "--seed", str(seed), "--threads", "1"]
    with subprocess.Popen(
        [*map(str, line), "--output", output, "--overwrite"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        printed = "".join(process.stdout or [])
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(printed)
    with open(output / "summary.csv") as file:
        ess = min(float(row["ess_bulk"]) for row in csv.DictReader(file) if row["ess_bulk"])
    seconds = usage.ru_utime + usage.ru_stime
    return Whole(seconds, ess, "warning" in printed.lower())


def beside_point_estimate(name: str, folder: Path) -> dict[str, str | float]:
    model = textbook.MODELS.get(name) or regressions.CATALOGUE[name]
    table = folder / f"{name}.csv"
    table.write_bytes(regression_table(name, folder).read_bytes())
    script = [textbook.HERE / "maximum_likelihood.R", table, model.family, model.formula]
    first, *fitted = subprocess.check_output(["Rscript", *map(str, script)], text=True).splitlines()
    engine, seconds = first.split()
    runs = [fit(table, model.family, model.formula, seed) for seed in SEEDS]
    ours = statistics.geometric_mean(1000 * run.seconds / run.ess for run in runs)
    with open(folder / "fit/summary.csv") as file:
        summary = {row["parameter"]: row for row in csv.DictReader(file)}
    pairs = [(summary[f"eta[{row}]"], float(eta)) for row, eta in map(str.split, fitted)]
    gaps = [(float(own["mean"]) - eta) / float(own["sd"]) for own, eta in pairs]
    return {
        "model": name,
        "rows": len(fitted),
        "point_estimate_by": engine,
        "its_seconds": round(float(seconds), 3),
        "seconds_for_1000_effective_draws": round(ours, 4),
        "ratio": round(ours / max(float(seconds), SHORTEST), 3),
        "seeds_that_warn": sum(run.warns for run in runs),
        "sds_between_predictors": round(float(np.sqrt(np.mean(np.square(gaps)))), 2),
    }


def main(names: list[str], output: Path, folder: Path) -> None:
    results = []
    for name in names:
        results.append(beside_point_estimate(name, folder))
        print(*results[-1].values(), flush=True)
    if results:
        with open(output / "mixed_models.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(results[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(results)
    if ratios := [float(r["ratio"]) for r in results if r["model"] in textbook.MODELS]:
        print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, at worst {max(ratios)}")
