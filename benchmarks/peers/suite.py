"""Effective draws for a unit of work, on quick models of every kind, beside a baseline."""

import argparse
import csv
import resource
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import regressions
import report
import textbook
import workloads
from workloads import ROOT

HERE = Path(__file__).parent
BASELINE = HERE / "suite_baseline.csv"


@dataclass(frozen=True)
class Model:
    name: str
    program: str
    table: str
    flags: str


@dataclass(frozen=True)
class Rate:
    """Of the slowest kept value, and of the slowest of their squares."""

    values: float
    squares: float


with open(HERE / "suite.tsv") as lines:
    MODELS = {r["name"]: Model(**r) for r in csv.DictReader(lines, delimiter="\t", restval="")}


def unit_of_work() -> float:
    """The seconds of some fixed arithmetic. A rate in this unit outlasts a drift in the
    machine's speed, and carries over roughly to another."""
    rng = np.random.default_rng(1)
    x, places = rng.random(20_000), rng.integers(20_000, size=20_000)
    seconds = []
    for _ in range(5):
        start = time.process_time()
        for _ in range(100):
            np.cumsum(np.log1p(np.exp(x[places])))
        seconds.append(time.process_time() - start)
    return min(seconds)


def flags_of(model: Model, folder: Path) -> list[str]:
    flags = model.flags.split()
    if not model.program.endswith("/regression"):
        table = workloads.load(model.table, folder).file if model.table else None
        return [*flags, "--data", str(table)] if table else flags
    own = regressions.CATALOGUE.get(model.table) or textbook.MODELS[model.table]
    table = workloads.regression_table(model.table, folder)
    flags += ["--data", str(table), "--family", own.family, "--formula", own.formula]
    return [*flags, "--graph", str(regressions.graph_of(table))] if "bym2" in own.formula else flags


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def kept_draws(file: Path) -> workloads.Array:
    header, *rows = (row for row in file.read_text().splitlines() if not row.startswith("#"))
    kept = [k for k, name in enumerate(header.split(",")) if not name.endswith("__")]
    return np.loadtxt(rows, delimiter=",", usecols=kept, ndmin=2)


def measure(build: Path, model: Model, seed: int, folder: Path, unit: float) -> Rate:
    """A whole default run counts, from reading the table to writing the figures."""
    output = folder / "out"
    line = [str(build / model.program), *flags_of(model, folder), "--seed", str(seed)]
    line += ["--threads", "1", "--output", str(output), "--overwrite"]
    start = processor_seconds()
    subprocess.run(line, check=True, capture_output=True)
    work = (processor_seconds() - start) / unit
    draws = np.stack([kept_draws(file) for file in sorted(output.glob("chain_*.csv"))])
    draws = draws[..., draws.std((0, 1)) > 0]
    squares = (draws - draws.mean((0, 1))) ** 2
    return Rate(report.ess(draws).min() / work, report.ess(squares).min() / work)


def built(source: Path, models: list[Model]) -> Path:
    targets = {Path(model.program).name for model in models}
    build = source / "build/release"
    subprocess.run(["cmake", "-S", source, "--preset", "release"], check=True, capture_output=True)
    subprocess.run(["cmake", "--build", build, "--target", *targets], check=True)
    return build


def checked_out(commit: str) -> Path:
    whole = subprocess.check_output(["git", "-C", ROOT, "rev-parse", commit], text=True).strip()
    source = ROOT / "build/commits" / whole
    if not source.exists():
        source.mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", whole])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    return source


def over_seeds(rates: list[Rate]) -> Rate:
    return Rate(geometric_mean(r.values for r in rates), geometric_mean(r.squares for r in rates))


def stored_baseline() -> dict[str, Rate]:
    with open(BASELINE) as file:
        return {
            r["name"]: Rate(float(r["values"]), float(r["squares"])) for r in csv.DictReader(file)
        }


def store(baseline: dict[str, Rate], commit: str) -> None:
    rows = [f"{name},{r.values:.4g},{r.squares:.4g},{commit}\n" for name, r in baseline.items()]
    BASELINE.write_text("name,values,squares,commit\n" + "".join(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--models",
        nargs="+",
        choices=MODELS,
        default=MODELS,
        metavar="NAME",
        help=", ".join(MODELS),
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--against", metavar="COMMIT", help="build it, and run it in turns with the checkout"
    )
    parser.add_argument(
        "--record", action="store_true", help="store that commit's rates as the baseline"
    )
    options = parser.parse_args()
    if options.record and not (options.against and len(options.models) == len(MODELS)):
        parser.error("--record needs --against, and every model")
    folder = ROOT / "build/suite"
    folder.mkdir(parents=True, exist_ok=True)
    models = [MODELS[name] for name in options.models]
    sources = [ROOT, checked_out(options.against)] if options.against else [ROOT]
    builds = [built(source, models) for source in sources]
    baseline = {} if options.against else stored_baseline()

    print(f"{'':24}{'ESS for a unit of work':>24}{'over the baseline':>20}")
    print(f"{'model':24}{'values':>14}{'squares':>10}{'values':>10}{'squares':>10}")
    ratios = {}
    for model in models:
        unit = unit_of_work()
        turns = [
            [measure(build, model, seed + 1, folder, unit) for build in builds]
            for seed in range(options.seeds)
        ]
        ours, *theirs = (over_seeds(list(rates)) for rates in zip(*turns, strict=True))
        base = baseline[model.name] = theirs[0] if theirs else baseline[model.name]
        own = ratios[model.name] = Rate(ours.values / base.values, ours.squares / base.squares)
        print(
            f"{model.name:24}{ours.values:14.3g}{ours.squares:10.3g}{own.values:10.2f}{own.squares:10.2f}",
            flush=True,
        )
    mean = over_seeds(list(ratios.values()))
    worst = min(ratios, key=lambda name: min(ratios[name].values, ratios[name].squares))
    print(f"{'geometric mean':48}{mean.values:10.2f}{mean.squares:10.2f}")
    print(f"{'worst: ' + worst:48}{ratios[worst].values:10.2f}{ratios[worst].squares:10.2f}")
    if options.record:
        store(baseline, options.against)


if __name__ == "__main__":
    main()
