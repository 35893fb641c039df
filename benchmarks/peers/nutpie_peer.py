"""nutpie's NUTS on the compiled Stan models, so that no Python runs within a chain."""

import ctypes
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import nutpie
import stan_peer
from nutpie import _lib
from workloads import Run, Workload


@dataclass
class CompiledModel:
    """What nutpie.sample asks of a model. It takes C functions in the way that it does PyMC's."""

    library: ctypes.CDLL
    peer: ctypes.c_void_p

    @property
    def n_dim(self) -> int:
        return int(self.library.dimension(self.peer))

    def _make_sampler(self, settings: Any, _mean: Any, *more: Any) -> Any:
        def address(name: str) -> int | None:
            return ctypes.cast(self.library[name], ctypes.c_void_p).value

        model = _lib.PyMcModel(
            _lib.LogpFunc(address("log_density"), self.peer.value, self),
            _lib.ExpandFunc(self.n_dim, 1, address("record_draw"), self.peer.value, self),
            _lib.PyVariable.new_variables(["clock"], ["float64"], [()], {}, {}),
            *(self.n_dim, {}, {}),
            lambda seed: np.random.default_rng(seed).uniform(-1, 1, self.n_dim),
            None,
        )
        cores, progress, store = more
        return _lib.PySampler.from_pymc(settings, cores, model, progress, store)


def run(
    work: Workload, sampler: str, warmup: int, draws: int, seeds: list[int], folder: Path
) -> list[Run]:
    library = ctypes.CDLL(str(stan_peer.program_for(work).with_suffix(".so")))
    library.make_peer.restype = ctypes.c_void_p
    (folder / "nutpie").mkdir(exist_ok=True)
    data = stan_peer.data_file(work, sampler.removesuffix(" low rank"), folder / "nutpie")
    watched = len(work.leading) + len(work.sites)
    runs = []
    for seed in seeds:
        record = np.zeros((warmup + draws, 1 + watched))
        rows = ctypes.c_void_p(record.ctypes.data)
        peer = ctypes.c_void_p(library.make_peer(bytes(data), rows, watched))
        started = time.monotonic()  # the clock of the record
        nutpie.sample(
            CompiledModel(library, peer),
            tune=warmup,
            draws=draws,
            chains=1,
            seed=seed,
            low_rank_modified_mass_matrix="low rank" in sampler,
            progress_bar=False,
            return_raw_trace=True,
        )
        library.free_peer(peer)
        warmed, ended = record[warmup - 1, 0], record[-1, 0]
        runs.append(Run(record[warmup:, 1:], warmed - started, ended - warmed))
    return runs
