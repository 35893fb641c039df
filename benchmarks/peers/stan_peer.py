"""Stan's NUTS, built from the compiler and headers that the package httpstan ships."""

import json
import subprocess
import sysconfig
from pathlib import Path

import laplace
import numpy as np
import regressions
from numpy.typing import ArrayLike
from workloads import GIVEN_FOR_MAP, LEARN_A_METRIC, MU, PHI, ROOT, SIGMA, Run, Workload

LIMIT_SECONDS = 1800  # for one chain
HERE = Path(__file__).parent
STAN = Path(sysconfig.get_path("platlib")) / "httpstan"
KINDS = ["path", "volatility", "disease", "logistic", "well", "gp", "radon", "items"]
PLAIN_KINDS = ["fixed-map", "grid", "schools", "dense"]


def program_for(work: Workload) -> Path:
    """Compiles the program if it is new, with Stan's options for speed. Beside it, with the suffix
    .so, is the same model for nutpie."""
    source = HERE / ("plain.stan" if work.kind in PLAIN_KINDS else "models.stan")
    if work.kind == "regression":
        source = HERE / "latent" / f"{regressions.CATALOGUE[work.name].program}.stan"
    program = ROOT / "build/stan" / source.stem
    drivers = [HERE / "stan_driver.cpp.in", HERE / "stan_functions.cpp.in"]
    inputs = [source, *drivers, HERE / "latent/common.stan", HERE / "latent/data.stan"]
    if program.exists() and all(program.stat().st_mtime >= s.stat().st_mtime for s in inputs):
        return program
    program.parent.mkdir(parents=True, exist_ok=True)
    model, compiled = program.with_suffix(".hpp"), program.with_suffix(".o")
    options = ["--O1", f"--include-paths={source.parent}", f"--o={model}"]
    subprocess.run([STAN / "stanc", *options, source], check=True)
    flags = ["-std=c++17", "-O3", "-march=native", "-w", "-pthread", "-DNDEBUG", "-D_REENTRANT"]
    flags += ["-DSTAN_NO_RANGE_CHECKS", "-DBOOST_DISABLE_ASSERTS", f"-I{STAN}/include"]
    flags += ["-fPIC", "-fvisibility=hidden", f"-include{model}", f"-include{drivers[1]}"]
    subprocess.run(["c++", *flags, "-c", "-xc++", drivers[0], "-o", compiled], check=True)
    link = ["c++", str(compiled), "-pthread", f"-L{STAN}/lib", f"-Wl,-rpath,{STAN}/lib", "-ltbb"]
    subprocess.run([*link, "-shared", "-o", program.with_suffix(".so")], check=True)
    subprocess.run([*link, "-o", program], check=True)
    return program


def version() -> str:
    return subprocess.check_output([STAN / "stanc", "--version"], text=True).strip()


def stan_data(work: Workload, centred: bool) -> dict[str, ArrayLike]:
    y = work.data.get("y", np.zeros(0))
    design = root = np.zeros((0, work.size))
    mode, offset = np.zeros(0), np.log(work.data.get("exposure", np.ones_like(y)))
    if work.kind == "logistic":
        mode, root = laplace.of_logistic(work.data["design"], y)
        design, offset = work.data["design"] @ root, work.data["design"] @ mode
    if work.kind in ("gp", "radon"):
        offset = work.data["x"]
    a, b = (work.data.get(end, np.zeros(0)).astype(int) + 1 for end in "ab")
    plain = work.kind in PLAIN_KINDS
    return {
        "kind": 1 + (PLAIN_KINDS if plain else KINDS).index(work.kind),
        "given": GIVEN_FOR_MAP if plain else [MU, PHI, SIGMA],
        "centred": int(centred),
        **{"n": work.size, "cases": len(y), "edges": len(a), "a": a, "b": b},
        **{"y": y, "counts": y.astype(int), "offset_": offset},
        **{"design": design, "root": root, "mode": mode},
        **{"sites": len(work.sites), "site": [i + 1 for i in work.sites]},
    }


def data_file(work: Workload, sampler: str, folder: Path) -> Path:
    data = folder / f"{work.name}.{sampler}.json"
    if work.kind == "regression" and work.file:
        form = sampler.removeprefix("NUTS").removesuffix(" dense")
        given = regressions.stan_data(work.name, work.file, form)
    else:
        given = stan_data(work, "non-centred" not in sampler)
    data.write_text(json.dumps({k: np.asarray(v).tolist() for k, v in given.items()}))
    return data


def run(
    work: Workload, sampler: str, warmup: int, draws: int, seeds: list[int], folder: Path
) -> list[Run]:
    # The non-centred and whitened scales are already right, and a short warm-up would only add
    # noise to them; the other models learn a metric.
    learned = work.kind in LEARN_A_METRIC
    metric = "dense" if "dense" in sampler else "diag" if learned else "unit"
    data = data_file(work, sampler, folder)
    runs = []
    for seed in seeds:
        line = [*map(str, (program_for(work), data, metric, warmup, draws, seed))]
        try:
            times, *rows = subprocess.check_output(line, timeout=LIMIT_SECONDS).splitlines()
        except subprocess.TimeoutExpired:
            break
        warming, sampling = map(float, times.split())
        runs.append(Run(np.loadtxt(rows), warming, sampling))
    return runs
