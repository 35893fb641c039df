"""BlackJAX's NUTS and MALA, compiled ahead of time, in double precision."""

import time
import timeit
from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import laplace
import numpy as np
from workloads import LEARN_A_METRIC, MU, PHI, SIGMA, Run, Workload

jax.config.update("jax_enable_x64", True)

# From the sampled vector to its log density and the watched values.
Model = Callable[[Any], tuple[Any, Any]]


def serial_recurrence(factors: Any, terms: Any, reverse: bool = False) -> Any:
    """x[i] = terms[i] + factors[i] x[i - 1]"""

    def advance(x: Any, row: Any) -> tuple[Any, Any]:
        x = row[1] + row[0] * x
        return x, x

    return jax.lax.scan(advance, 0.0, (factors, terms), reverse=reverse)[1]


def parallel_recurrence(factors: Any, terms: Any, reverse: bool = False) -> Any:
    def compose(p: Any, q: Any) -> tuple[Any, Any]:
        return p[0] * q[0], q[0] * p[1] + q[1]

    return jax.lax.associative_scan(compose, (factors, terms), reverse=reverse)[1]


def gradient_seconds(candidate: tuple[Model, int]) -> float:
    model, size = candidate
    gradient, point = jax.jit(jax.grad(lambda z: model(z)[0])), jnp.zeros(size)
    return min(timeit.repeat(lambda: gradient(point).block_until_ready(), number=5, repeat=8))


def volatility(work: Workload, whitened: bool, recurrence: Callable[..., Any]) -> tuple[Model, int]:
    squares, sites = jnp.asarray(work.data["y"] ** 2), jnp.asarray(work.sites)

    def likelihood(x: Any) -> Any:
        return -(x + squares * jnp.exp(-x)).sum() / 2

    def non_centred(z: Any, mu: Any = MU, phi: Any = PHI, sigma: Any = SIGMA) -> tuple[Any, Any]:
        shocks = sigma * z.at[0].divide(jnp.sqrt(1 - phi**2))
        x = mu + recurrence(jnp.full(work.size, phi), shocks)
        return likelihood(x) - z @ z / 2, x[sites]

    def unknown(v: Any) -> tuple[Any, Any]:
        mu, phi, sigma = v[0], jnp.tanh(v[1] + 2), jnp.exp(v[2] - 2)
        density, x = non_centred(v[3:], mu, phi, sigma)
        prior = 20 * jnp.log1p(phi) + 1.5 * jnp.log1p(-phi) + v[2] - sigma**2 / 2 - mu**2 / 200
        return density + prior, jnp.concatenate([jnp.array([mu, phi, sigma]), x])

    if not whitened:
        return (unknown, work.size + 3) if work.kind == "volatility" else (non_centred, work.size)
    mode, (diagonal, band) = laplace.of_path(work.data["y"])

    def preconditioned(z: Any) -> tuple[Any, Any]:
        x = mode + recurrence(jnp.asarray(-band / diagonal), z * (1 / diagonal), reverse=True)
        shocks = x[1:] - MU - PHI * (x[:-1] - MU)
        prior = -(shocks @ shocks + (1 - PHI**2) * (x[0] - MU) ** 2) / (2 * SIGMA**2)
        return likelihood(x) + prior, x[sites]

    return preconditioned, work.size


def multilevel(work: Workload, centred: bool) -> tuple[Model, int]:
    y, x = work.data["y"], work.data["x"]
    a, b = (work.data[end].astype(int) for end in "ab")
    groups = a.max() + 1

    def effects(z: Any, log_sd: Any, as_given: bool = centred) -> tuple[Any, Any]:
        if as_given:
            return z, -z @ z * jnp.exp(-2 * log_sd) / 2 - len(z) * log_sd
        return z * jnp.exp(log_sd), -z @ z / 2

    def radon(v: Any) -> tuple[Any, Any]:
        sds, s, sx = jnp.exp(v[:3]), y.std(ddof=1), x.std(ddof=1)
        (level, p), (slope, q) = effects(v[5 : 5 + groups], v[1]), effects(v[5 + groups :], v[2])
        intercept = v[3] - v[4] * x.mean()
        fit = effects(y - (intercept + level)[a] - (v[4] + slope)[a] * x, v[0], True)[1]
        prior = v[:3].sum() - (sds[0] + sds[1] + sds[2] * sx) / s
        prior -= ((v[3] - y.mean()) ** 2 + (v[4] * sx) ** 2) / (2 * (2.5 * s) ** 2)
        return fit + p + q + prior, jnp.append(sds, jnp.array([intercept, v[4]]))

    def items(v: Any) -> tuple[Any, Any]:
        sds, difficulty = jnp.exp(v[:3]), v[4 + groups : 4 + 2 * groups]
        (z, p), (log_a, q) = effects(v[4 + 2 * groups :], v[0]), effects(v[4 : 4 + groups], v[1])
        eta = jnp.exp(log_a)[a] * (z[b] - difficulty[a])
        prior = (v[:3] - jnp.log1p(sds**2 / 4)).sum() - v[3] ** 2 / 50
        prior += p + q + effects(difficulty - v[3], v[2], True)[1]
        return (y * eta - jax.nn.softplus(eta)).sum() + prior, jnp.append(sds, v[3])

    return (radon, work.size + 5) if work.kind == "radon" else (items, work.size + 4)


def model_of(work: Workload, whitened: bool) -> tuple[Model, int]:
    sites, y = jnp.asarray(work.sites), work.data.get("y")
    if work.kind == "well":
        return lambda x: ((x**2 / 2 - x**4 / 4).sum(), x[sites]), work.size
    if work.kind == "logistic":
        mode, root = laplace.of_logistic(work.data["design"], work.data["y"])

        def logistic(z: Any) -> tuple[Any, Any]:
            beta = mode + root @ z
            eta = work.data["design"] @ beta
            return (y * eta - jax.nn.softplus(eta)).sum() - beta @ beta / 200, beta

        return logistic, work.size
    if work.kind == "gp":
        gaps = np.subtract.outer(work.data["x"], work.data["x"]) ** 2

        def process(v: Any) -> tuple[Any, Any]:
            rho, alpha, z = jnp.exp(v[0] + 1), jnp.exp(v[1]), v[2:]
            kernel = alpha**2 * jnp.exp(-gaps / (2 * rho**2)) + 1e-10 * jnp.eye(work.size)
            f = jnp.linalg.cholesky(kernel) @ z
            prior = 25 * v[0] - 4 * rho + v[1] - alpha**2 / 8 - z @ z / 2
            return prior + (y * f - jnp.exp(f)).sum(), jnp.concatenate([jnp.array([rho, alpha]), f])

        return process, work.size + 2
    if work.kind == "schools":

        def schools(v: Any) -> tuple[Any, Any]:
            mu, tau, z = v[0], jnp.exp(v[1]), v[2:]
            errors = (y - mu - tau * z) / work.data["exposure"]
            density = v[1] - mu**2 / 50 - jnp.log1p(tau**2 / 25) - (z @ z + errors @ errors) / 2
            return density, jnp.concatenate([jnp.array([mu, tau]), mu + tau * z])

        return schools, 10
    if work.kind == "disease":
        a, b = (work.data[end].astype(int) for end in "ab")

        def disease(v: Any) -> tuple[Any, Any]:
            mu, sigma, x = v[0] - 6, jnp.exp(v[1]), v[2:] - 6
            energy = 0.9 * ((x[a] - x[b]) ** 2).sum() + 0.1 * ((x - mu) ** 2).sum()
            prior = (1 - work.size) * v[1] - energy / (2 * sigma**2) - sigma**2 / 2 - mu**2 / 200
            counts = (y * x - work.data["exposure"] * jnp.exp(x)).sum()
            return prior + counts, jnp.concatenate([jnp.array([mu, sigma]), x[sites]])

        return disease, work.size + 2
    recurrences = serial_recurrence, parallel_recurrence
    return min((volatility(work, whitened, r) for r in recurrences), key=gradient_seconds)


def run(work: Workload, sampler: str, warmup: int, draws: int, seeds: list[int]) -> list[Run]:
    if work.kind in ("radon", "items"):
        model, size = multilevel(work, "non-centred" not in sampler)
    else:
        model, size = model_of(work, "whitened" in sampler)
    is_mala = "MALA" in sampler

    def density(position: Any) -> Any:
        return model(position)[0]

    def kernel(step_size: Any, metric: Any) -> Any:
        return (
            blackjax.mala(density, step_size)
            if is_mala
            else blackjax.nuts(density, step_size, metric)
        )

    def warm_up(key: Any) -> Any:
        start_key, key = jax.random.split(key)
        position = jax.random.normal(start_key, (size,))
        if work.kind in LEARN_A_METRIC:
            quiet = blackjax.adaptation.base.get_filter_adapt_info_fn()
            adaptation = blackjax.window_adaptation(
                blackjax.nuts,
                density,
                is_mass_matrix_diagonal="dense" not in sampler,
                adaptation_info_fn=quiet,
            )
            (state, tuned), _ = adaptation.run(key, position / 2, num_steps=warmup)
            return state, tuned["step_size"], tuned["inverse_mass_matrix"]

        def adapt(carry: Any, row: Any) -> tuple[Any, Any]:
            state, info = kernel(jnp.exp(carry[1]), jnp.ones(size)).step(row[0], carry[0])
            error = info.acceptance_rate - (0.574 if is_mala else 0.8)
            log_step = carry[1] + error * (1 + row[1] / 5) ** -0.6
            return (state, log_step), log_step

        first = kernel(1.0, jnp.ones(size)).init(position), jnp.log(0.2 * size**-0.25)
        (state, _), logs = jax.lax.scan(
            adapt, first, (jax.random.split(key, warmup), jnp.arange(warmup))
        )
        return state, jnp.exp(logs[warmup // 2 :].mean()), jnp.ones(size)

    def sample(key: Any, state: Any, step_size: Any, metric: Any) -> Any:
        def advance(state: Any, key: Any) -> tuple[Any, Any]:
            state = kernel(step_size, metric).step(key, state)[0]
            return state, model(state.position)[1]

        return jax.lax.scan(advance, state, jax.random.split(key, draws))[1]

    example = jax.random.key(0)
    compiled_warm_up = jax.jit(warm_up).lower(example).compile()
    compiled_sample = jax.jit(sample).lower(example, *jax.eval_shape(warm_up, example)).compile()
    runs = []
    for seed in seeds:
        first, second = jax.random.split(jax.random.key(seed))
        started = time.perf_counter()
        tuned = jax.block_until_ready(compiled_warm_up(first))
        warmed = time.perf_counter()
        watched = jax.device_get(compiled_sample(second, *tuned))
        runs.append(Run(watched, warmed - started, time.perf_counter() - warmed))
    return runs
