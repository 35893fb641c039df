"""Default runs of large models, with their output, beside those of an earlier commit."""

import argparse
import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import large_tables as tables
import pandas as pd
from suite import checked_out
from workloads import ROOT

FOLDER = ROOT / "build/large"
CROSSED = "y ~ x + (1 | user) + (1 | item)"


@dataclass(frozen=True)
class Shape:
    table: Callable[[], pd.DataFrame]
    formula: str
    family: str = "gaussian"
    truth: dict[str, float] = field(default_factory=dict)
    is_beyond_baseline: bool = False  # which would take hours, or more memory than there is


def ratings(rows: int, family: str = "gaussian") -> Shape:
    def table() -> pd.DataFrame:
        return tables.ratings(rows, family == "binomial")

    return Shape(table, CROSSED, family, tables.RATINGS, rows > 1_000_000)


def over_time(times: int) -> Shape:
    formula = "y ~ bym2(area, along = t) + offset(log(e))"
    return Shape(lambda: tables.map_over_time(times), formula, "poisson", tables.MAP, times > 10)


SHAPES = {
    "crossed_40k": ratings(40_000),
    "crossed_400k": ratings(400_000),
    "crossed_4m": ratings(4_000_000),
    "crossed_32m": ratings(32_000_000),
    "binary_100k": ratings(100_000, "binomial"),
    "binary_1m": ratings(1_000_000, "binomial"),
    "smooths": Shape(
        tables.curves,
        "y ~ " + " + ".join(f"s(x{k})" for k in range(1, 21)),
        "binomial",
        is_beyond_baseline=True,
    ),
    "sites_70": Shape(tables.few_sites, "y ~ s(x) + spde(east, north)", "poisson"),
    "clustered_1000": Shape(
        lambda: tables.field(1000, True), "y ~ spde(east, north)", truth=tables.FIELD
    ),
    "sites_10000": Shape(
        lambda: tables.field(10_000, False), "y ~ spde(east, north)", truth=tables.FIELD
    ),
    "map_10": over_time(10),
    "map_100": over_time(100),
    "forest_5m": Shape(
        lambda: pd.read_csv(tables.DATA / "forest_5m.csv"),
        "trees ~ elevation + slope + matern(row, column)",
        "poisson",
    ),
}


def command_of(source: Path) -> Path:
    subprocess.run(["cmake", "-S", source, "--preset", "release"], check=True, capture_output=True)
    build = ["cmake", "--build", str(source / "build/release"), "--target", "regression"]
    subprocess.run(build, check=True, capture_output=True)
    return source / "build/release/examples/regression"


def timed(line: list[str]) -> tuple[float, float, float, str]:
    """The seconds by the clock and of the processor, the most megabytes held, and the output."""
    record = FOLDER / f"time_{os.getpid()}.txt"
    done = subprocess.run(
        ["time", "-o", record, "-f", "%e %U %S %M", *line], capture_output=True, text=True
    )
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    clock, user, system, kilobytes = map(float, record.read_text().split())
    return clock, user + system, kilobytes * 1024 / 1e6, done.stdout


def fit(program: Path, name: str, label: str, flags: list[str]) -> None:
    shape, output = SHAPES[name], FOLDER / f"{name}_{label}"
    line = [str(program), "--data", str(FOLDER / f"{name}.csv"), "--output", str(output)]
    line += ["--formula", shape.formula, "--family", shape.family, "--overwrite", *flags]
    if "bym2" in shape.formula:
        line += ["--graph", str(tables.DATA / "nyc_traffic_edges.csv")]
    clock, seconds, megabytes, said = timed(line)
    summary = pd.read_csv(output / "summary.csv", index_col=0).dropna(subset="ess_bulk")
    errors = ((summary["mean"] - pd.Series(shape.truth, dtype=float)) / summary.sd).abs()
    sampling = float(re.findall(r"sampling ([\d.]+) s", said)[0])
    print(
        f"{name:16}{label:10}{sampling:9.1f}{clock:9.1f}{seconds:9.1f}{megabytes:7.0f}{summary.ess_bulk.min():7.0f}"
        f"{errors.max():10.1f}{'  warns' if 'Warning' in said else ''}",
        flush=True,
    )


def time_mgcv() -> None:
    code = f"""library(mgcv); table <- read.csv("{FOLDER}/smooths.csv")
    terms <- sprintf("s(x%d, k = 15)", 1:20)
    cat(system.time(gam(reformulate(terms, "y"), binomial, table, method = "REML"))[3])"""
    seconds = subprocess.check_output(["Rscript", "-e", code], text=True, stderr=subprocess.DEVNULL)
    print(f"{'smooths':16}{'mgcv':10}{float(seconds):18.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--shapes",
        nargs="+",
        choices=SHAPES,
        default=SHAPES,
        metavar="NAME",
        help=", ".join(SHAPES),
    )
    parser.add_argument("--against", metavar="COMMIT", default="b546194", help="or none")
    parser.add_argument("--threads", default="0", help="of each run")
    parser.add_argument(
        "--one-chain", action="store_true", help="a short one, on one thread and then on two"
    )
    options = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    ours = command_of(ROOT)
    is_compared = options.against != "none" and not options.one_chain
    theirs = command_of(checked_out(options.against)) if is_compared else None
    print(f"{'':26}{'sampling':>9}{'clock, s':>9}{'cores, s':>9}{'MB':>7}{'ESS':>7}{'sds off':>10}")
    for name in options.shapes:
        if not (FOLDER / f"{name}.csv").exists():
            SHAPES[name].table().to_csv(FOLDER / f"{name}.csv", index=False)
        if options.one_chain:
            for threads in "12":
                fit(
                    ours,
                    name,
                    f"threads_{threads}",
                    ["--chains", "1", "--draws", "300", "--threads", threads],
                )
            continue
        fit(ours, name, "ours", ["--threads", options.threads])
        if name == "smooths":
            time_mgcv()
        if theirs and not SHAPES[name].is_beyond_baseline:
            fit(theirs, name, options.against, ["--threads", options.threads])


if __name__ == "__main__":
    main()
