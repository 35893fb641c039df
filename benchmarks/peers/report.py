"""From runs to effective samples per second, a table and a chart."""

import csv
from dataclasses import asdict, dataclass
from pathlib import Path

import arviz
import numpy as np
from matplotlib.figure import Figure
from workloads import CATALOGUE, Array, Run, Workload


@dataclass
class Result:
    """Rates are bulk ESS per second, summed over seeds."""

    workload: str
    dimension: int
    sampler: str
    median: float
    worst: float  # of any hyperparameters; for a plain density, of every watched value
    squares_median: float
    squares_worst: float
    median_with_warmup: float
    worst_with_warmup: float
    squares_worst_with_warmup: float
    slowest_seed: float  # the median again, for single seeds
    fastest_seed: float
    agrees: bool


def ess(draws: Array, method: str = "bulk") -> Array:
    """Of each last index of (chain, draw, value)."""
    return np.array([float(arviz.ess(draws[..., k], method=method)) for k in range(draws.shape[2])])


def moments(runs: list[Run]) -> Array:
    draws = np.stack([run.draws for run in runs])
    sd = draws.std((0, 1))
    return np.column_stack([draws.mean((0, 1)), sd, sd / np.sqrt(ess(draws, "mean"))])


def assess(
    work: Workload, sampler: str, runs: list[Run], truth: Array, worst_of_all: bool
) -> Result:
    draws = np.stack([run.draws for run in runs])
    sampling = sum(run.sampling_seconds for run in runs)
    total = sampling + sum(run.warmup_seconds for run in runs)
    plain, squares = ess(draws), ess((draws - truth[:, 0]) ** 2)
    hardest = slice(None if worst_of_all else len(work.leading) or None)
    seeds = [np.median(ess(run.draws[None])) / run.sampling_seconds for run in runs]
    own = moments(runs)
    allowed = 4 * np.hypot(own[:, 2], truth[:, 2]) + 0.05 * truth[:, 1]
    rates = [
        *[np.median(plain) / sampling, plain[hardest].min() / sampling],
        *[np.median(squares) / sampling, squares[hardest].min() / sampling],
        *[np.median(plain) / total, plain[hardest].min() / total, squares[hardest].min() / total],
        *[min(seeds), max(seeds)],
    ]
    a, b, c, d, e, f, g, h, i = (float(f"{rate:.3g}") for rate in rates)
    agrees = bool(np.all(np.abs(own[:, 0] - truth[:, 0]) <= allowed))
    return Result(work.name, work.size, sampler, a, b, c, d, e, f, g, h, i, agrees)


def headline(r: Result) -> Array:
    """Of the means and of the squares: the median, or the worst hyperparameter."""
    if CATALOGUE[r.workload][0] == "regression":
        return np.array([r.worst_with_warmup, r.squares_worst_with_warmup])
    if CATALOGUE[r.workload][0] in ("volatility", "radon", "items"):
        return np.array([r.worst, r.squares_worst])
    return np.array([r.median, r.squares_median])


def write_rows(results: list[Result], path: Path) -> None:
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(asdict(results[0])), lineterminator="\n")
        writer.writeheader()
        writer.writerows(map(asdict, results))


def pair(values: Array) -> str:
    return "; ".join(f"{float(f'{v:.3g}'):g}" for v in values)


def write_lines(lines: list[str], results: list[Result], path: Path) -> str:
    lines += [f"{r.workload}: {r.sampler} has ANOTHER ANSWER" for r in results if not r.agrees]
    text = "\n".join(lines) + "\n"
    path.write_text(text)
    return text


def write_plain_table(results: list[Result], folder: Path) -> str:
    """Writes every row to plain.csv, and returns each of our forms beside the fastest NUTS."""
    write_rows(results, folder / "plain.csv")
    lines = ["| workload | form | `Auto` | fastest NUTS | which | ratio |", "|---" * 6 + "|"]
    for workload in dict.fromkeys(r.workload for r in results):
        own = [r for r in results if r.workload == workload]
        rates = {
            r.sampler: np.array([r.worst_with_warmup, r.squares_worst_with_warmup]) for r in own
        }
        peers = {name: rate for name, rate in rates.items() if "NUTS" in name}
        nuts, best = np.max(list(peers.values()), axis=0), max(peers, key=lambda n: peers[n][0])
        for name, rate in rates.items():
            if name not in peers:
                cells = [workload, name, pair(rate), pair(nuts), best, pair(rate / nuts)]
                lines.append(f"| {' | '.join(cells)} |")
    return write_lines(lines, results, folder / "plain.md")


def write_table(results: list[Result], folder: Path) -> str:
    """Writes every row to peers.csv, and returns Auto beside the best of the others."""
    write_rows(results, folder / "peers.csv")
    lines = [
        "| workload | `Auto` | fastest NUTS | `Auto` over it | `Auto` over our best by hand |",
        "|---|---|---|---|---|",
    ]
    for workload in dict.fromkeys(r.workload for r in results):
        rates = {r.sampler: headline(r) for r in results if r.workload == workload}
        auto = rates.pop("fmala auto")
        finished = [rate for name, rate in rates.items() if "NUTS" in name]
        nuts = np.max(finished or [np.full(2, np.nan)], axis=0)
        by_hand = [rate.min() for name, rate in rates.items() if name.startswith("fmala")]
        share = f"{auto.min() / max(by_hand):.2f}" if by_hand else ""
        pairs = map(pair, (auto, nuts, auto / nuts))
        lines.append(f"| {workload} | {' | '.join(pairs)} | {share} |")
    return write_lines(lines, results, folder / "peers.md")


def draw_chart(results: list[Result], folder: Path) -> None:
    paths = sorted(
        (r for r in results if CATALOGUE[r.workload][0] == "path"), key=lambda r: r.dimension
    )
    if not paths:
        return
    figure = Figure(figsize=(8.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for sampler in dict.fromkeys(r.sampler for r in paths):
        own = [r for r in paths if r.sampler == sampler]
        style = "o-" if sampler.startswith("fmala") else "s--"
        axes.loglog([r.dimension for r in own], [r.median for r in own], style, label=sampler)
    axes.set(xlabel="length of the path, d", ylabel="median bulk ESS per second, one core")
    axes.set_title("The volatility path")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(folder / "peers.svg", metadata={"Date": None, "Creator": None})
