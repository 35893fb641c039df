"""Effective draws for a gradient and for a second, warm-up included, on a folder of Stan programs.

The folder has NAME.stan and NAME.json for each. Every run is added to its runs.csv, and is not made
again. programs.csv there has a row for each program.
"""

import argparse
import itertools
import multiprocessing
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from samplers import SAMPLERS, Program

COLUMNS = [
    "program",
    "seed",
    "sampler",
    "unknowns",
    "gradients",
    "seconds",
    "ess",
    "rhat",
    "warned",
]
CONVERGED = 1.05  # the greatest R-hat
DISAGREES = 5  # Monte Carlo errors; chance gives about 4 among 2000 unknowns


def means_file(folder: Path, name: str, seed: int, sampler: str) -> Path:
    return folder / "means" / f"{name}.{seed}.{sampler}.npy"


def measure(program: Program, sampler: str, seed: int, means: Path, pipe: Connection) -> None:
    """The ESS is the least of any coordinate's, and of any square's."""
    starts = program.starts(seed)
    program.counter.take_count()
    began = time.perf_counter()
    run = SAMPLERS[sampler](program, starts, seed)
    pipe.send([program.counter.take_count(), run.ended - began])
    axes, mean = {"chain_axis": 0, "draw_axis": 1}, run.draws.mean((0, 1))
    ess, of_squares = (array_stats.ess(own, **axes) for own in (run.draws, (run.draws - mean) ** 2))
    np.save(means, [mean, run.draws.var((0, 1)) / ess])
    rhat = array_stats.rhat(run.draws, **axes).max()
    pipe.send([min(ess.min(), of_squares.min()), rhat, run.warned])


def in_own_process(limit: float, *arguments: Any) -> list[float]:
    """Nothing if it takes longer than the limit, or fails."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=measure, args=(*arguments, sender))
    child.start()
    sender.close()
    try:
        return receiver.recv() + receiver.recv() if receiver.poll(limit) else []
    except EOFError:
        return []
    finally:
        child.kill()
        child.join()


def disagreement(folder: Path, runs: pd.DataFrame) -> float:
    """How far fmala's worst mean is from the nearest peer's, among runs that did not warn."""
    sound = runs[(runs["rhat"] <= CONVERGED) & runs["warned"].eq(False)]
    found = {own[2]: np.load(means_file(folder, *own)) for own in sound[COLUMNS[:3]].to_numpy()}
    if (ours := found.pop("fmala", None)) is None:
        return np.nan
    gaps = [(abs(ours[0] - own[0]) / np.sqrt(ours[1] + own[1])).max() for own in found.values()]
    return min(gaps, default=np.nan)


def report(folder: Path) -> None:
    """A ratio is a geometric mean over the seeds on which that peer converged."""
    runs = pd.read_csv(folder / "runs.csv")
    each: Any = runs.set_index(["program", "seed", "sampler"]).astype(float).unstack()
    converged = each["rhat"] <= CONVERGED
    ratios = pd.DataFrame(index=each.index)
    for unit in ("gradient", "second"):
        rates = each["ess"] / each[f"{unit}s"]
        peers = rates[converged].drop(columns="fmala")
        ratios[f"per_{unit}_over_best"] = rates["fmala"] / peers.max(axis=1)
    ratios["per_second_over_nutpie"] = rates["fmala"] / peers["nutpie"]
    gaps = runs.groupby(["program", "seed"])[COLUMNS].apply(lambda own: disagreement(folder, own))
    table = ratios.map(np.log).groupby("program").mean().map(np.exp)
    for name, column in table.dropna(axis=1, how="all").items():
        mean = np.exp(np.log(column).mean())
        print(f"{name}: geometric mean {mean:.2f}, worst {column.min():.2f} ({column.idxmin()})")
    print("runs that converged:", converged.sum().to_dict(), "of", len(converged))
    only_peers = converged.any(axis=1) & ~converged["fmala"]
    print("only a peer converged:", list(only_peers[only_peers].index))
    print("runs that warned:", each["warned"].sum().to_dict())
    print(f"of {gaps.count()} compared, these differed:", gaps[gaps > DISAGREES].to_dict())
    table.insert(0, "unknowns", runs.groupby("program")["unknowns"].max())
    table = table.join(converged.groupby("program").sum().add_suffix("_converged"))
    table.round(2).to_csv(folder / "programs.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counter", type=Path, help="the library that counted.cpp gives")
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--names", nargs="+", help="by default every program")
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=list(SAMPLERS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=20, help="seconds for a run")
    given = parser.parse_args()
    folder, log = given.folder, given.folder / "runs.csv"
    (folder / "means").mkdir(exist_ok=True)
    if not log.exists():
        log.write_text(",".join(COLUMNS) + "\n")
    done = set(pd.read_csv(log).set_index(COLUMNS[:3]).index)
    for name in given.names or sorted(path.stem for path in folder.glob("*.stan")):
        runs = itertools.product([name], range(1, given.seeds + 1), given.samplers)
        wanted = [run for run in runs if run not in done]
        if not wanted:
            continue
        program = Program(folder / f"{name}.stan", given.counter)
        for _, seed, sampler in wanted:
            means = means_file(folder, name, seed, sampler)
            found = in_own_process(given.limit, program, sampler, seed, means)
            row = [name, seed, sampler, program.size, *found]
            with log.open("a") as file:
                print(*row, *[""] * (len(COLUMNS) - len(row)), sep=",", file=file)
    report(folder)


if __name__ == "__main__":
    main()
