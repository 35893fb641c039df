"""Sampling from a user's log density."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._build import core
from ._compiled import compiled_target
from ._errors import ConvergenceWarning, Error, warn_of
from ._fit import Fit
from ._running import progress_bar, settings

Array = NDArray[np.float64]


def tidied(output: Any, size: int, needs_gradient: bool) -> tuple[float, Array]:
    if not isinstance(output, tuple | list):
        if needs_gradient:
            raise TypeError(
                f"the function returned one {type(output).__name__}; it must return the log "
                'density and its gradient, unless the sampler is "rwm"'
            )
        output = (output, np.zeros(size))
    if len(output) != 2 or np.size(output[0]) != 1:
        raise TypeError("the function must return one number, the log density, and its gradient")
    value = float(np.asarray(output[0]).item())
    gradient = np.array(output[1] if np.isfinite(value) else np.zeros(size), np.float64, ndmin=1)
    if gradient.shape != (size,):
        raise ValueError(f"the gradient has the shape {gradient.shape}, and x has ({size},)")
    return value, gradient


def _is_single_precision(output: Any) -> bool:
    parts = output if isinstance(output, tuple | list) else [output]
    return any(getattr(part, "dtype", None) == np.float32 for part in parts)


def density_settings(
    sampler: str,
    chains: int,
    warmup: int,
    draws: int | None,
    thin: int,
    seed: int,
    threads: int,
    moves: Sequence[str] | None,
) -> "core.Settings":
    if sampler.lower() not in core.density_samplers():
        known = ", ".join(core.density_samplers())
        raise Error(f"there is no sampler {sampler.lower()!r}; there are {known}", "sampler")
    return settings(sampler, chains, warmup, draws, thin, seed, threads, moves)


def run_target(
    target: "core.Target",
    points: ArrayLike,
    run: "core.Settings",
    progress: bool | None,
    *,
    layout: str = "",
    kept: Sequence[int] | None = None,
    check_gradient: bool = False,
) -> Fit:
    """For a public function to return. With no points, the chains start at random."""
    initial = np.array(points, np.float64, order="C")
    with progress_bar(progress) as show:
        result = target.sample(initial, kept, check_gradient, run, show)
    result.layout = layout
    warn_of(result.warnings, ConvergenceWarning, depth=2)
    return Fit(result)


def sample(
    function: Callable[..., Any],
    initial: ArrayLike,
    sampler: str = "auto",
    *,
    seed: int = 1,
    chains: int = 4,
    warmup: int = 1000,
    draws: int | None = None,
    thin: int = 1,
    threads: int | None = None,
    names: Sequence[str] | None = None,
    keep: Sequence[int] | None = None,
    moves: Sequence[str] | None = None,
    progress: bool | None = None,
) -> Fit:
    """Draws from a log density of your own, in NumPy, JAX or Numba.

    Args:
        function: Takes a vector x, and returns the log density and its gradient. Outside the
            support it returns minus infinity. An exception in it reaches the caller unchanged.
            It may also be a Numba cfunc or a ctypes function, `double f(double* x, double*
            gradient)`, which is then called with no interpreter in between.
        initial: A point at which the density is finite, or one row for each chain.
        sampler: "auto" learns the posterior's shape and its funnels, and is nearly always the
            fastest. "rwm" needs no gradient. "mala", "mala-trajectory" and "nuts" use it. "fmala",
            "fmala-trajectory", "fmala-nuts", "moma", "boma" and "gboma" also take its differences.
        seed: The same seed gives the same draws, on one kind of processor.
        chains: How many chains to run.
        warmup: Steps of warm-up for each. A warm-up that the chains share may end sooner.
        draws: For each chain: by default 2000 trajectories, or 10,000 single steps.
        thin: Steps for each draw.
        threads: More than 1 helps only if the function releases the GIL. 0 is one for each core,
            which is the default for a compiled function; for any other it is 1.
        names: Of the coordinates; by default x[1], x[2] and so on.
        keep: The positions, from 0, of the coordinates whose draws are stored; by default all.
            The others still have a mean, an sd and a Monte Carlo error.
        moves: By name, in place of those that `Fit.plan` would list.
        progress: Whether to show a bar. By default it shows in a terminal or a notebook.

    Warns:
        ConvergenceWarning: If the draws are not reliable.
    """
    points = np.array(initial, np.float64, ndmin=2, order="C")
    size = points.shape[-1]
    if points.ndim != 2 or points.size == 0:
        raise ValueError(
            f"initial has the shape {np.shape(initial)}; give a vector, or one for each chain"
        )
    labels = [f"x[{k + 1}]" for k in range(size)] if names is None else list(names)
    if not len(labels) == len(set(labels)) == size:
        raise ValueError(f"names must be {size} different names, one for each coordinate")
    compiled = compiled_target(function, labels)
    if threads is None:
        threads = 0 if compiled else 1
    run = density_settings(sampler, chains, warmup, draws, thin, seed, threads, moves)
    rough = not compiled and _is_single_precision(function(points[0].copy()))
    if rough:
        warnings.warn(
            "The function works in single precision, which is too coarse for a long sum or for "
            'finding its structure. In JAX, call jax.config.update("jax_enable_x64", True) first.',
            ConvergenceWarning,
            stacklevel=2,
        )
    target = compiled or core.Target.of_function(
        function, lambda output: tidied(output, size, sampler.lower() != "rwm"), size, labels
    )
    kept = None if keep is None else [range(size)[k] for k in keep]
    return run_target(target, points, run, progress, kept=kept, check_gradient=not rough)
