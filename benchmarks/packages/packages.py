"""The Python and R packages beside the command, lme4, bambi and nutpie, on one core."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

COMMAND = Path(__file__).resolve().parents[2] / "build/release/src/fmala"
MODELS = {
    "sleepstudy": ("lme4::sleepstudy", "gaussian", "Reaction ~ Days + (Days | Subject)"),
    "penicillin": ("lme4::Penicillin", "gaussian", "diameter ~ 1 + (1 | plate) + (1 | sample)"),
    "exam": ("mlmRev::Exam", "gaussian", "normexam ~ standLRT * sex + (standLRT | school)"),
    "epil": ("MASS::epil", "poisson", "y ~ lbase * trt + lage + V4 + (1 | subject)"),
    "contraception": ("mlmRev::Contraception", "binomial", "use ~ age + livch + (1 | district)"),
}


def seconds(*line: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, line)), check=True, capture_output=True)
    return time.perf_counter() - start


def reported(*line: str) -> float:
    return float(subprocess.check_output(line, text=True, stderr=subprocess.DEVNULL).split()[-1])


def medians(rounds: int, *runs: Callable[[], float]) -> list[float]:
    """They take turns."""
    return [
        statistics.median(own)
        for own in zip(*([run() for run in runs] for _ in range(rounds)), strict=True)
    ]


def show(name: str, times: list[float]) -> None:
    """Each time, and each but the last over the last."""
    cells = [f"{t:.2f} s" for t in times] + [f"{t / times[-1]:.3f}" for t in times[:-1]]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def python_code(name: str, library: str, fit: str) -> list[str]:
    return [
        sys.executable,
        "-c",
        f"import time, pandas, {library}\nd = pandas.read_csv('{name}.csv')\n{fit}",
    ]


def beside_the_command() -> None:
    print("A fit, once the package is loaded: Python, R, the command")
    for name, (_, family, formula) in MODELS.items():
        fit = f"f = fmala.fit\nt = time.perf_counter()\nf('{formula}', d, '{family}').summary()\n"
        in_r = f"library(fmala); d <- read.csv('{name}.csv'); "
        in_r += f"cat(system.time(summary(fmala({formula}, d, '{family}')))[[3]])"
        line = ["--data", f"{name}.csv", "--family", family, "--formula", formula]
        runs = [
            partial(reported, *python_code(name, "fmala", fit + "print(time.perf_counter() - t)")),
            partial(reported, "Rscript", "-e", in_r),
            partial(seconds, COMMAND, "fit", *line, "--output", "out", "--overwrite"),
        ]
        show(name, medians(5, *runs))


def cold_start(name: str) -> Callable[[], float]:
    _, family, formula = MODELS[name]
    return partial(
        seconds,
        *python_code(name, "fmala", f"print(fmala.fit('{formula}', d, '{family}').summary())"),
    )


def beside_lme4() -> None:
    print("From a cold interpreter to the summary: Python, R, lme4")
    code = "library({}); summary({}(" + MODELS["sleepstudy"][2] + ", read.csv('sleepstudy.csv')))"
    in_r = [
        partial(seconds, "Rscript", "-e", code.format(*own))
        for own in (("fmala", "fmala"), ("lme4", "lmer"))
    ]
    show("sleepstudy", medians(7, cold_start("sleepstudy"), *in_r))


def beside_bambi() -> None:
    print("The same: Python, bambi on nutpie. Its first run fills its caches, and is not counted")
    for name, (_, family, formula) in MODELS.items():
        model = f"bambi.Model('{formula}', d, family='{family.replace('binomial', 'bernoulli')}')"
        fit = f"{model}.fit(inference_method='nutpie', chains=4, cores=1, progressbar=False)"
        theirs = partial(
            seconds, *python_code(name, "bambi, arviz", f"print(arviz.summary({fit}))")
        )
        theirs()
        show(name, medians(3, cold_start(name), theirs))


def beside_nutpie() -> None:
    import densities

    print("ESS/s on one compiled function, of the worst value; of the worst square:")
    print("fmala, nutpie with a diagonal and with a low-rank metric, and fmala over the better")
    for name in ("sp500_path", "nyc"):
        densities.compare(name)


def main() -> None:
    parts = {
        "command": beside_the_command,
        "lme4": beside_lme4,
        "bambi": beside_bambi,
        "nutpie": beside_nutpie,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().beside
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if "FMALA_DATA_DIR" in os.environ:
        os.environ["FMALA_DATA_DIR"] = os.path.abspath(os.environ["FMALA_DATA_DIR"])
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, (table, _, _) in MODELS.items():
            seconds("Rscript", "-e", f"write.csv({table}, '{name}.csv', row.names = FALSE)")
        for part in chosen:
            parts[part]()


if __name__ == "__main__":
    main()
