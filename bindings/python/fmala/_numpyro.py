"""Sampling from a NumPyro model, through the functions that JAX compiles from it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._build import core
from ._density import Array, density_settings, run_target, tidied
from ._errors import Error
from ._fit import Fit
from ._layout import Layout, Shaped, needed


def _sites(model: Callable[..., Any], args: Any, kwargs: Any) -> dict[str, Any]:
    """The latent and deterministic ones, in the model's order."""
    from numpyro import handlers
    from numpyro.infer import init_to_uniform

    started = handlers.substitute(handlers.seed(model, 0), substitute_fn=init_to_uniform)
    sites = handlers.trace(started).get_trace(*args, **kwargs)
    latent = [own for own in sites.values() if own["type"] == "sample" and not own["is_observed"]]
    if discrete := [own["name"] for own in latent if own["fn"].support.is_discrete]:
        raise Error(f"{', '.join(discrete)} is discrete; sum it out of the model")
    if not latent:
        raise Error("the model has no latent sites, and so no posterior to sample")
    wanted = {own["name"] for own in latent}
    return {k: own for k, own in sites.items() if k in wanted or own["type"] == "deterministic"}


def _shaped(site: dict[str, Any]) -> Shaped:
    """A plate names its axis."""
    shape = np.shape(site["value"])
    batch = len(shape) - (site["fn"].event_dim if site["type"] == "sample" else 0)
    dims: list[str | None] = [None] * len(shape)
    for plate in site.get("cond_indep_stack", []):
        if (
            plate.dim is not None
            and batch + plate.dim >= 0
            and shape[batch + plate.dim] == plate.size
        ):
            dims[batch + plate.dim] = plate.name
    return Shaped(site["name"], shape, dims)


def sample_numpyro(
    model: Callable[..., Any],
    /,
    *args: Any,
    seed: int = 1,
    chains: int = 4,
    warmup: int = 1000,
    draws: int | None = None,
    thin: int = 1,
    sampler: str = "auto",
    moves: Sequence[str] | None = None,
    progress: bool | None = None,
    **kwargs: Any,
) -> Fit:
    """Draws from the posterior of `model(*args, **kwargs)`, in double precision.

    The fit has the latent and deterministic sites, and `to_arviz` has their plates as dimensions.
    The named arguments are those of `fmala.sample`. If the model has one of the same name, bind it
    with `functools.partial`.
    """
    needed("numpyro", "sample_numpyro", "numpyro")
    import jax
    import jax.experimental
    from jax.flatten_util import ravel_pytree
    from numpyro.infer.util import initialize_model

    # JAX is called from Python, and its setting of precision is this thread's.
    run = density_settings(sampler, chains, warmup, draws, thin, seed, 1, moves)
    with (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(True):
        sites = _sites(model, args, kwargs)
        keys = jax.random.split(jax.random.PRNGKey(seed % 2**32), max(chains, 1))
        starts, potential, constrained, _ = initialize_model(
            keys, model, model_args=args, model_kwargs=kwargs
        )
        points = [ravel_pytree({k: z[c] for k, z in starts.z.items()}) for c in range(len(keys))]
        unravel, size = points[0][1], points[0][0].size

        def density(x: Any) -> Any:
            value, gradient = jax.value_and_grad(lambda own: -potential(unravel(own)))(x)
            return jax.numpy.append(gradient, value)  # one array is quicker to fetch than two

        def values(x: Any) -> Any:
            own = constrained(unravel(x))
            return jax.numpy.concatenate([jax.numpy.ravel(own[name]) for name in sites])

        density, values = jax.jit(density), jax.jit(values)

        def both(x: Array) -> tuple[float, Array]:
            output = np.asarray(density(x))
            return output[-1], output[:-1]

        layout = Layout([_shaped(own) for own in sites.values()])
        target = core.Target.of_function(both, lambda own: tidied(own, size, True), size, [])
        target.report_by_function(layout.names(), lambda x: np.asarray(values(x), np.float64))
        return run_target(target, [x for x, _ in points], run, progress, layout=layout.text())
