"""Stan's NUTS, through rstan."""

import subprocess
from pathlib import Path

import laplace
import numpy as np
from numpy.typing import ArrayLike
from workloads import MU, PHI, ROOT, SIGMA, Run, Workload

LIMIT_SECONDS = 600  # for one chain
HERE = Path(__file__).parent
COMMAND = ["Rscript", str(HERE / "stan.R"), str(HERE / "models.stan"), str(ROOT / "build/stan.rds")]


def prepare() -> str:
    """Compiles the program if it is new, and returns the version."""
    cache = Path(COMMAND[-1])
    if cache.exists() and cache.stat().st_mtime < (HERE / "models.stan").stat().st_mtime:
        cache.unlink()
    return subprocess.run(COMMAND, check=True, stdout=subprocess.PIPE, text=True).stdout


def as_r(value: ArrayLike) -> str:
    array = np.asarray(value)
    if array.ndim == 0:
        return str(array)
    entries = ",".join(map(str, array.flatten("F"))) or "numeric(0)"
    return f"array(c({entries}), c({','.join(map(str, array.shape))}))"


def stan_data(work: Workload) -> dict[str, ArrayLike]:
    y = work.data.get("y", np.zeros(0))
    design = root = np.zeros((0, work.size))
    mode, offset = np.zeros(0), np.log(work.data.get("exposure", np.ones_like(y)))
    if work.kind == "logistic":
        mode, root = laplace.of_logistic(work.data["design"], y)
        design, offset = work.data["design"] @ root, work.data["design"] @ mode
    a, b = (work.data.get(end, np.zeros(0)) + 1 for end in "ab")
    return {
        "kind": 1 + ["path", "volatility", "disease", "logistic", "well"].index(work.kind),
        **{"n": work.size, "cases": len(y), "edges": len(a), "a": a, "b": b},
        **{"y": y, "counts": y.astype(int), "offset_": offset, "given": [MU, PHI, SIGMA]},
        **{"design": design, "root": root, "mode": mode},
        **{"sites": len(work.sites), "site": [i + 1 for i in work.sites]},
    }


def run(work: Workload, warmup: int, draws: int, seeds: list[int], folder: Path) -> list[Run]:
    data, output = folder / f"{work.name}.R", folder / f"{work.name}.stan.txt"
    data.write_text(f"list({','.join(f'{k}={as_r(v)}' for k, v in stan_data(work).items())})")
    runs = []
    for seed in seeds:
        line = [*COMMAND, *map(str, (data, warmup, draws, seed, output))]
        try:
            subprocess.run(line, check=True, timeout=LIMIT_SECONDS)
        except subprocess.TimeoutExpired:
            break
        times = np.loadtxt(output, max_rows=1)
        runs.append(Run(np.loadtxt(output, skiprows=1), times[0], times[1]))
    return runs
