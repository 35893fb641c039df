"""Sampling from a Stan program, through BridgeStan's C interface."""

import json
import os
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ._build import core
from ._density import density_settings, run_target
from ._errors import Error
from ._fit import Fit
from ._layout import Layout, Shaped, needed
from ._running import whole

Values = Mapping[str, Any] | str | os.PathLike[str]


def _as_json(values: Values | None) -> str:
    if not isinstance(values, Mapping | None):
        return Path(values).read_text(encoding="utf-8-sig")
    plain = {}
    for name, value in (values or {}).items():
        if isinstance(value, Mapping):  # a tuple, whose parts are named "1", "2" and so on
            plain[name] = json.loads(_as_json(value))
            continue
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" and not all(isinstance(v, Mapping) for v in array.flat):
            raise Error(f"{name} must be numbers, and is of the type {array.dtype}", "data")
        plain[name] = (array.astype(int) if array.dtype.kind == "b" else array).tolist()
    return json.dumps(plain)


def _interpreted(program: Path, data: str) -> tuple[str, str]:
    """stanli has one library for all programs, and takes the program among the data."""
    stanli = needed("stanli", "sample_stan", "stan")
    try:
        code = stanli.stan_to_mir(program.read_text(encoding="utf-8"), [program.parent])
    except RuntimeError as error:
        raise Error(f"Stan could not read {program}: {error}") from error
    manifest = {"build_id": stanli.build_id(), "mir": code, "name": program.stem}
    return str(stanli._runtime_lib_path()), json.dumps(json.loads(data) | {"__stanli": manifest})


def _library(program: Path, data: str, backend: str | None) -> tuple[str, str]:
    if program.suffix != ".stan":
        if backend is not None:
            raise ValueError(f"backend is for a .stan file, and {program} is compiled already")
        return str(program), data
    if backend not in (None, "stanli", "bridgestan"):
        raise ValueError(f"backend is {backend!r}; it must be 'stanli' or 'bridgestan'")
    if backend == "stanli" or not backend and (find_spec("stanli") or not find_spec("bridgestan")):
        return _interpreted(program, data)
    bridgestan = needed("bridgestan", "that backend", "bridgestan")
    return str(bridgestan.compile_model(program, make_args=["STAN_THREADS=true"])), data


def _layout(names: list[str]) -> Layout:
    """An array's last entry has its shape. The parts of a tuple or complex number stand alone."""
    shapes: dict[str, list[int]] = {}
    for name in names:
        array, _, entry = name.partition("[")
        places = entry.removesuffix("]").split(",")
        is_plain = all(place.isdigit() for place in places) and ":" not in array
        shapes[array if is_plain else name] = list(map(int, places)) if is_plain else []
    return Layout([Shaped(name, shape) for name, shape in shapes.items()], order="F")


def sample_stan(
    model: str | os.PathLike[str],
    data: Values | None = None,
    *,
    seed: int = 1,
    chains: int = 4,
    warmup: int = 1000,
    draws: int | None = None,
    thin: int = 1,
    threads: int = 0,
    initial: Values | Sequence[Values] | None = None,
    sampler: str = "auto",
    moves: Sequence[str] | None = None,
    backend: Literal["stanli", "bridgestan"] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Draws from a Stan program's posterior. The other arguments are those of `fmala.sample`.

    The fit has the parameters, transformed parameters and generated quantities, under Stan's names.

    Args:
        model: A .stan file, or a library that BridgeStan has compiled from one.
        data: A dict, or a JSON file.
        initial: Likewise, with a value of every parameter; or a list with one for each chain.
        backend: "stanli" interprets the program, and needs no compiler. "bridgestan" compiles it.
            By default the first that is installed.
    """
    library, text = _library(Path(model), _as_json(data), backend)
    target = core.Target.of_stan(library, text, whole("seed", seed, 64))
    if not target.allows_threads and threads > 1:
        raise ValueError(f"threads is {threads}; compile {library} with STAN_THREADS=true first")
    threads = threads if target.allows_threads else 1
    run = density_settings(sampler, chains, warmup, draws, thin, seed, threads, moves)
    starts = [initial] if isinstance(initial, Mapping | str | os.PathLike) else initial or []
    points = [target.to_unconstrained(_as_json(own)) for own in starts]
    return run_target(target, points, run, progress, layout=_layout(target.names).text())
