"""Two log densities with their gradients, compiled by Numba, and each sampler's ESS/s on them."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import arviz
import numba
import numpy as np
import nutpie
import pandas as pd
from numpy.typing import NDArray
from nutpie.compiled_pyfunc import from_pyfunc

import fmala

Array = NDArray[np.float64]
Function = Callable[[Array], tuple[float, Array]]
CHAINS, WARMUP, DRAWS, SEEDS = 2, 500, 2000, (1, 2)


def data(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["FMALA_DATA_DIR"]) / name)


def sp500_path() -> tuple[Function, int, int]:
    """With its dimension, and how many hyperparameters come first."""
    squares = data("sp500_1990_1999.csv").return_pct.to_numpy() ** 2
    mu, phi, sigma = -0.4, 0.987, 0.13

    def function(x: Array) -> tuple[float, Array]:
        gradient = np.empty_like(x)
        total = 0.0
        for t in range(len(x)):
            scaled = squares[t] * np.exp(-x[t])
            precision = (1 if t > 0 else 1 - phi**2) / sigma**2
            step = x[t] - mu - (phi * (x[t - 1] - mu) if t > 0 else 0)
            total -= (x[t] + scaled + precision * step**2) / 2
            gradient[t] = (scaled - 1) / 2 - precision * step
            if t > 0:
                gradient[t - 1] += phi * precision * step
        return total, gradient

    return numba.njit(function, nogil=True), len(squares), 0


def nyc() -> tuple[Function, int, int]:
    areas, edges = data("nyc_traffic.csv"), data("nyc_traffic_edges.csv").to_numpy() - 1
    counts, exposures = areas.events.to_numpy(float), areas.exposure.to_numpy(float)

    def function(v: Array) -> tuple[float, Array]:
        mu, x, precision = v[0], v[2:], np.exp(-2 * v[1])
        gradient = np.zeros_like(v)
        pull = 0.1 * (x - mu)
        for k in range(len(edges)):
            gap = 0.9 * (x[edges[k, 0]] - x[edges[k, 1]])
            pull[edges[k, 0]] += gap
            pull[edges[k, 1]] -= gap
        total = squares = 0.0
        for i in range(len(x)):
            mean = exposures[i] * np.exp(x[i])
            total += counts[i] * x[i] - mean
            squares += pull[i] * (x[i] - mu)
            gradient[2 + i] = counts[i] - mean - precision * pull[i]
            gradient[0] += precision * pull[i]
        gradient[0] -= mu / 100
        gradient[1] = precision * squares - (len(x) - 1) - 1 / precision
        total -= precision * squares / 2 + (len(x) - 1) * v[1] + mu**2 / 200 + 0.5 / precision
        return total, gradient

    return numba.njit(function, nogil=True), len(counts) + 2, 2


def by_fmala(function: Function, size: int, seed: int) -> Callable[[], Array]:
    fit = fmala.sample(
        function, np.zeros(size), chains=CHAINS, warmup=WARMUP, draws=DRAWS, seed=seed
    )
    return lambda: fit.draws().to_numpy().reshape(CHAINS, DRAWS, size)


def by_nutpie(adaptation: str, function: Function, size: int, seed: int) -> Callable[[], Array]:
    model = from_pyfunc(
        size,
        lambda: function,
        lambda *seeds: lambda x: {"x": x},
        [np.dtype(float)],
        [(size,)],
        ["x"],
    )
    more: dict[str, Any] = {"cores": 1, "progress_bar": False, "save_warmup": False}
    more["adaptation"] = adaptation
    trace = nutpie.sample(model, chains=CHAINS, tune=WARMUP, draws=DRAWS, seed=seed, **more)
    return lambda: np.asarray(trace.posterior["x"])


def compare(name: str) -> None:
    """The worst of the hyperparameters and ten states, with warm-up; and the worst square."""
    function, size, leading = {"sp500_path": sp500_path, "nyc": nyc}[name]()
    function(np.zeros(size))
    watched = [*range(leading), *np.linspace(leading, size - 1, 10).astype(int)]
    rates, means = [], []
    for sampler in (by_fmala, partial(by_nutpie, "diag"), partial(by_nutpie, "low_rank")):
        seconds, runs = 0.0, []
        for seed in SEEDS:
            start = time.perf_counter()
            draws = sampler(function, size, seed)
            seconds += time.perf_counter() - start
            runs.append(draws()[:, :, watched])
        values = np.concatenate(runs).transpose(2, 0, 1)
        both = (values, (values - values.mean((1, 2), keepdims=True)) ** 2)
        rates.append([min(float(arviz.ess(own)) for own in kind) / seconds for kind in both])
        means.append([(own.mean(), float(arviz.mcse(own))) for own in values])
    agree = all(
        abs(a - b) < 4 * np.hypot(e, f)
        for theirs in means[1:]
        for (a, e), (b, f) in zip(means[0], theirs, strict=True)
    )
    ratios = np.divide(rates[0], np.max(rates[1:], axis=0))
    cells = ["; ".join(f"{v:.3g}" for v in own) for own in (*rates, ratios)]
    print(f"| {name} | {' | '.join(cells)} | {'agree' if agree else 'DIFFER'} |", flush=True)
