"""Each sampler's default run on one compiled density, from the same starts and on two threads."""

import ctypes
import itertools
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pyarrow
import walnutpie
from numpy.typing import NDArray
from nutpie.compile_pymc import CompiledPyMCModel

import fmala
from fmala._stan import _interpreted

Array = NDArray[np.float64]
CHAINS, DRAWS, THREADS = 4, 1000, 2
NUMBERS = ctypes.POINTER(ctypes.c_double)
DENSITY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, *[NUMBERS] * 3, ctypes.c_void_p)


class Program:
    """NAME.stan and NAME.json, as stanli interprets them. `counter` is built from counted.cpp."""

    def __init__(self, path: Path, counter: Path) -> None:
        library, data = _interpreted(path, path.with_suffix(".json").read_text())
        stan, self.counter = ctypes.CDLL(library), ctypes.CDLL(str(counter))
        stan.bs_model_construct.restype = ctypes.c_void_p
        model = ctypes.c_void_p(stan.bs_model_construct(data.encode(), 1, None))
        self.counter.count_calls_of(stan.bs_log_density_gradient, model)
        self.size: int = stan.bs_param_unc_num(model)
        self.density = DENSITY(("density", self.counter))

    def allows(self, x: Array) -> bool:
        value, gradient = ctypes.c_double(), (ctypes.c_double * self.size)()
        self.density(self.size, x.ctypes.data_as(NUMBERS), gradient, value, None)
        return value.value > -np.inf

    def starts(self, seed: int) -> Array:
        tries = np.random.default_rng(seed).uniform(-2, 2, (1000, self.size))
        return np.array(list(itertools.islice(filter(self.allows, tries), CHAINS)))


@dataclass
class Run:
    ended: float  # by perf_counter, before the draws were gathered
    draws: Array  # by chain, draw and coordinate
    warned: bool


def by_fmala(program: Program, starts: Array, seed: int) -> Run:
    with warnings.catch_warnings(action="ignore", category=fmala.ConvergenceWarning):
        fit = fmala.sample(program.density, starts, seed=seed, draws=DRAWS, threads=THREADS)
    return Run(
        time.perf_counter(), np.reshape(fit.draws(), (CHAINS, DRAWS, -1)), bool(fit.warnings)
    )


def by_walnutpie(program: Program, starts: Array, seed: int) -> Run:
    """It takes a thread for each chain."""
    warnings.filterwarnings("ignore", "Setting 'seed'")
    chains = walnutpie.walnuts_pyfunc(
        (program.density, None), num_params=program.size, inits=starts, seed=seed,
        min_sampling_iter=DRAWS,
    )  # fmt: skip
    return Run(time.perf_counter(), np.array(chains), False)


def by_nutpie(adaptation: str, program: Program, starts: Array, seed: int) -> Run:
    """As a PyMC model, which is how it takes a C function."""

    def compiled(function: Any) -> SimpleNamespace:
        return SimpleNamespace(address=ctypes.cast(function, ctypes.c_void_p).value)

    points, d = itertools.cycle(starts), program.size
    model = CompiledPyMCModel(
        dims={}, compiled_logp_func=compiled(program.density),
        compiled_expand_func=compiled(program.counter.keep),
        initial_point_func=lambda _: next(points).copy(), shared_data={}, shared_var_keys={},
        user_data=np.zeros(1), n_expanded=d, shape_info=(["x"], [slice(0, d)], [(d,)]),
        logp_func=None, expand_func=None, _n_dim=d, _shapes={"x": (d,)}, _coords={},
    )  # fmt: skip
    values, statistics = nutpie.sample(
        model, draws=DRAWS, chains=CHAINS, cores=THREADS, seed=seed, progress_bar=False,
        save_warmup=False, adaptation=adaptation, return_raw_trace=True,
    ).get_arrow_trace()  # fmt: skip
    ended = time.perf_counter()
    draws = [pyarrow.array(chain["x"]).flatten().to_numpy().reshape(-1, d) for chain in values]
    warned = any(any(chain["diverging"].to_pylist()[-DRAWS:]) for chain in statistics)
    return Run(ended, np.array(draws)[:, -DRAWS:], warned)


SAMPLERS: dict[str, Callable[[Program, Array, int], Run]] = {
    "fmala": by_fmala,
    "nutpie": partial(by_nutpie, "diag"),
    "nutpie-lowrank": partial(by_nutpie, "low_rank"),
    "walnutpie": by_walnutpie,
}
