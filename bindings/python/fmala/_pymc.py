"""Sampling from a PyMC model, through the functions that Numba compiles from it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._build import core
from ._density import Array, density_settings, run_target
from ._errors import Error
from ._fit import Fit
from ._layout import Layout, Shaped, needed

START_TRIES = 20  # for each chain, as a jitter may leave the support


def _of_one_vector(pymc: Any, model: Any, outputs: list[Any]) -> tuple[Any, list[Any]]:
    """The unconstrained values as one vector, and the outputs with the model's present data."""
    from pytensor import tensor
    from pytensor.graph.replace import graph_replace

    shared = {
        own: tensor.constant(own.get_value()).astype(own.dtype)
        for own in pymc.pytensorf.graph_inputs(outputs)
        if hasattr(own, "get_value") and hasattr(own, "dtype")
    }
    point = model.initial_point()
    x, first = tensor.dvector("x"), 0
    for own in model.value_vars:
        value = point[own.name]
        shared[own] = x[first : first + value.size].reshape(value.shape).astype(own.dtype)
        first += value.size
    fitting = {
        old: old.type.filter_variable(new, allow_convert=True) for old, new in shared.items()
    }
    return x, graph_replace(outputs, fitting, strict=False)


def _numba_function(pymc: Any, x: Any, outputs: list[Any]) -> Any:
    return pymc.pytensorf.compile([x], outputs, mode="NUMBA", on_unused_input="ignore")


def _c_density(function: Callable[[Array], Any], size: int) -> Any:
    import numba

    def density(x: Any, gradient: Any) -> float:
        try:
            value, slopes = function(numba.carray(x, size).copy())
        except Exception:  # such as a matrix that is not definite
            return -np.inf
        numba.carray(gradient, size)[:] = slopes
        return float(value.item())

    return numba.cfunc("float64(CPointer(float64), CPointer(float64))")(density)


def _c_report(function: Callable[[Array], Any], size: int, values: int) -> Any:
    import numba

    def report(x: Any, out: Any) -> None:
        numba.carray(out, values)[:] = function(numba.carray(x, size).copy())[0]

    return numba.cfunc("void(CPointer(float64), CPointer(float64))")(report)


def _starts(
    pymc: Any, model: Any, initial: Any, chains: int, seed: int, density: Any
) -> list[Array]:
    """PyMC's own: its initial point, with a jitter."""
    makers = pymc.initial_point.make_initial_point_fns_per_chain(
        model=model, overrides=initial, jitter_rvs=set(model.free_RVs), chains=chains
    )
    rng, points = np.random.default_rng(seed), []
    for make in makers:
        for _ in range(START_TRIES):
            point = make(int(rng.integers(2**30)))
            x = np.concatenate([np.ravel(point[own.name]) for own in model.value_vars])
            if all(np.isfinite(part).all() for part in density(x.astype(np.float64))):
                break
        else:
            model.check_start_vals(point)  # which names the variable
        points.append(x)
    return points


def _layout(model: Any, variables: list[Any], shapes: list[Any]) -> Layout:
    arrays = [
        Shaped(own.name, list(map(int, shape)), model.named_vars_to_dims.get(own.name, ()))
        for own, shape in zip(variables, shapes, strict=True)
    ]
    indexes = {dim: pd.Index(own) for dim, own in model.coords.items() if own is not None}
    labels = {
        dim: own.tolist() if own.dtype.kind in "biuf" else [str(label) for label in own]
        for dim, own in indexes.items()
    }
    times = [dim for dim, own in indexes.items() if pd.api.types.is_datetime64_dtype(own)]
    return Layout(arrays, "C", labels, times)


def sample_pymc(
    model: Any = None,
    *,
    seed: int = 1,
    chains: int = 4,
    warmup: int = 1000,
    draws: int | None = None,
    thin: int = 1,
    threads: int = 0,
    initial: Mapping[Any, Any] | Sequence[Mapping[Any, Any]] | None = None,
    sampler: str = "auto",
    moves: Sequence[str] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Draws from a PyMC model's posterior. The other arguments are those of `fmala.sample`.

    The fit has the free variables and the deterministics, and `to_arviz` their dimensions.

    Args:
        model: By default, that of the `with` block.
        initial: As the `initvals` of `pymc.sample`.
    """
    pymc = needed("pymc", "sample_pymc", "pymc")
    needed("numba", "sample_pymc", "pymc")
    from pytensor import grad, tensor

    run = density_settings(sampler, chains, warmup, draws, thin, seed, threads, moves)
    model = pymc.modelcontext(model)
    if discrete := [model.values_to_rvs[own].name for own in model.discrete_value_vars]:
        raise Error(
            f"{', '.join(discrete)} is discrete; sum it out of the model, or use pymc.sample"
        )
    if not model.free_RVs:
        raise Error("the model has no free variables, and so no posterior to sample")
    variables = model.free_RVs + model.deterministics
    x, (log_density, *values) = _of_one_vector(
        pymc, model, [model.logp(), *model.replace_rvs_by_values(variables)]
    )
    log_density = pymc.pytensorf.rewrite_pregrad(log_density).astype("float64")
    density = _numba_function(pymc, x, [log_density, grad(log_density, x)])
    flat = tensor.concatenate([own.astype("float64").ravel() for own in values])
    report = _numba_function(pymc, x, [flat, *(own.shape for own in values)])

    points = _starts(pymc, model, initial, chains, seed, density)
    layout = _layout(model, variables, report(points[0])[1:])
    size, names = len(points[0]), layout.names()
    c_density = _c_density(density.vm.jit_fn, size)
    c_report = _c_report(report.vm.jit_fn, size, len(names))
    target = core.Target.of_address(c_density.address, 0, c_density, size, [])
    target.report_by_address(names, c_report.address, c_report)
    return run_target(target, points, run, progress, layout=layout.text())
