"""Effective samples per second of fmala, Stan, nutpie and BlackJAX, side by side."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version
from multiprocessing.queues import Queue
from pathlib import Path

import further
import mixed_models
import regressions
import workloads
from workloads import Run


@dataclass(frozen=True)
class Job:
    workload: str
    sampler: str
    warmup: int
    draws: int
    seeds: int


def regression_jobs(name: str, scale: float) -> list[Job]:
    """Warm-up counts here, so each side has as many draws to spread it over. Stan runs every form,
    and with a dense metric too where the unknowns are few enough to learn one."""
    forms = list(regressions.CATALOGUE[name].forms)
    if name in ("sleepstudy", "scotland_lip", *further.KINDS) and name != "areas_over_time":
        forms += [f"{form} dense" for form in forms]
    large = name not in ("sleepstudy", "epilepsy", "van_drivers", "scotland_lip", *further.KINDS)
    warmup, draws = (500, int(scale * 2000)) if large else (1000, int(scale * 4000))
    seeds = 2 if large else 4
    if name == "lecture_ratings":  # an iteration of NUTS takes a third of a second or more
        warmup, draws, seeds = 250, int(scale * 750), 1
    samplers = ["fmala auto", *(f"Stan NUTS{form}" for form in forms)]
    return [Job(name, sampler, warmup, draws, seeds) for sampler in samplers]


def plain_jobs(name: str, scale: float) -> list[Job]:
    """Warm-up counts here too, and is the same share of each side's iterations."""
    kind = workloads.CATALOGUE[name][0]
    ours = {
        "fixed-map": ["auto terms", "auto gradient", "auto loops"],
        "grid": ["auto terms", "auto gradient", "auto loops"],
        "dense": ["auto gradient", "auto unsearched"],
        "gp": ["auto"],
    }.get(kind, ["auto gradient", "auto loops"])
    small = kind in ("gp", "schools")
    peers = ["Stan NUTS", "nutpie NUTS", "nutpie NUTS low rank"]
    peers += {"path": ["BlackJAX NUTS whitened"], "dense": [], "grid": [], "fixed-map": []}.get(
        kind, ["BlackJAX NUTS"]
    )
    if kind == "radon":
        peers = [
            peer.replace("NUTS", f"NUTS{form}") for peer in peers for form in ("", " non-centred")
        ]
    if small:
        peers += ["Stan NUTS dense", "BlackJAX NUTS dense"]
    warmups = {f"fmala {sampler}": 1000 for sampler in ours}
    warmups |= dict.fromkeys(peers, 1000 if small else 300)
    draws_per_warmup, seeds = (10, 4) if small else (4, 2)
    if kind == "dense":  # a gradient takes milliseconds
        warmups, seeds = dict.fromkeys(list(warmups)[: len(ours)], 300) | {"nutpie NUTS": 150}, 1
    return [Job(name, s, w, int(scale * draws_per_warmup * w), seeds) for s, w in warmups.items()]


def jobs_for(name: str, scale: float) -> list[Job]:
    """Auto first: it is the reference where there is no other. Then the samplers that one might
    choose by hand, and the peers."""
    kind, size = workloads.CATALOGUE[name]
    if kind == "regression":
        return regression_jobs(name, scale)
    large, medium = size >= 100_000, size >= 10_000
    hierarchy = kind in ("volatility", "disease")
    ours = ["auto", "matched-mala-trajectory"]
    ours += {
        "path": ["matched-fmala-trajectory", "matched-mala", "matched-fmala"],
        "volatility": ["matched-fmala-trajectory", "matched-mala"],
        "disease": ["matched-mala"],
        "logistic": ["matched-mala", "boma"],
        "gp": ["mala-trajectory"],
        "radon": ["matched-mala"],
        "items": ["auto hierarchical"],
        "well": ["mala-trajectory", "fmala-trajectory", "fmala"],
    }[kind]
    steps = 1000 if large else 3000 if medium or kind == "disease" else 10_000
    steps = {"items": 3000, "logistic": 40_000}.get(kind, steps)  # a second or more
    nuts = (40, 100) if large else (80, 200) if medium else (300, 500) if hierarchy else (100, 1000)
    nuts = {
        "logistic": (200, 4000),
        "gp": (1000, 2000),
        "radon": (500, 2000),
        "items": (500, 1000),
    }.get(kind, nuts)
    lengths = {f"fmala {s}": (300 if large else 1000, steps) for s in ours}
    lengths["Stan NUTS"] = nuts
    suffix = " whitened" if kind in ("path", "logistic") else ""
    lengths[f"BlackJAX NUTS{suffix}"] = (nuts[0], 2 * nuts[1])
    if name == "sp500_path":
        lengths["BlackJAX NUTS non-centred"] = nuts
    if kind in ("radon", "items"):
        lengths["Stan NUTS non-centred"] = lengths["BlackJAX NUTS non-centred"] = nuts
    if kind == "gp":
        lengths["Stan NUTS dense"] = lengths["BlackJAX NUTS dense"] = nuts
    if name in ("sp500_path", "german", "well_1000"):
        lengths[f"BlackJAX MALA{suffix}"] = (1000, steps * 2)
    seeds = 1 if large else 2 if medium else 3
    return [Job(name, s, w, int(scale * n), seeds) for s, (w, n) in lengths.items()]


def in_turns(jobs: list[Job]) -> list[tuple[Job, list[int]]]:
    """One workload's jobs with their seeds. Ours are short, so they run a seed at a time between
    the peers', and a drift in the machine's speed falls on all alike."""
    ours = [job for job in jobs if job.sampler.startswith("fmala")]
    peers = [job for job in jobs if job not in ours]
    seeds = list(range(1, jobs[0].seeds + 1))
    turns = []
    for seed in seeds:
        turns += [(job, [seed]) for job in ours]
        turns += [(job, seeds) for job in peers[seed - 1 :: len(seeds)]]
    return turns


def take_core(cores: "Queue[int]") -> None:
    """Pins this worker, and so the programs it starts, before JAX or BLAS count the cores."""
    os.sched_setaffinity(0, {cores.get()})


def perform(turn: tuple[Job, list[int]], folder: Path) -> list[Run]:
    job, seeds = turn
    work = workloads.load(job.workload, folder)
    library, sampler = job.sampler.split(" ", 1)
    if library == "BlackJAX":
        import blackjax_peer

        runs = blackjax_peer.run(work, sampler, job.warmup, job.draws, seeds)
    elif library == "nutpie":
        import nutpie_peer

        runs = nutpie_peer.run(work, sampler, job.warmup, job.draws, seeds, folder)
    elif library == "Stan":
        import stan_peer

        runs = stan_peer.run(work, sampler, job.warmup, job.draws, seeds, folder)
    else:
        import fmala_peer

        runs = fmala_peer.run(work, sampler, job.warmup, job.draws, seeds, folder)
    seconds = sum(run.warmup_seconds + run.sampling_seconds for run in runs)
    print(f"{job.workload}: {job.sampler} took {seconds:.0f} s", flush=True)
    return runs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    names = list(dict.fromkeys([*workloads.CATALOGUE, *mixed_models.NAMES]))
    parser.add_argument(
        "--workloads",
        nargs="+",
        choices=names,
        metavar="NAME",
        help=", ".join(names),
    )
    parser.add_argument("--plain", action="store_true", help="each model as one plain density")
    parser.add_argument("--mixed", action="store_true", help="whole fits beside lme4 and glmmTMB")
    parser.add_argument("--output", type=Path, default=Path("output/peers"))
    parser.add_argument("--jobs", type=int, default=1, help="samplers run at once, a core each")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of draws")
    options = parser.parse_args()
    offered = workloads.AS_PLAIN_DENSITIES if options.plain else workloads.AS_TERMS
    offered = mixed_models.NAMES if options.mixed else offered
    if unknown := set(options.workloads or []) - set(offered):
        parser.error(f"{min(unknown)} is not among this benchmark's: {', '.join(offered)}")
    available = sorted(os.sched_getaffinity(0))
    if not 1 <= options.jobs <= len(available):
        parser.error(f"--jobs must be from 1 to {len(available)}")

    scratch = options.output.resolve() / "runs"
    scratch.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if options.mixed:
        mixed_models.main(options.workloads or offered, options.output, scratch)
        return 0

    import report
    import stan_peer

    loaded = {name: workloads.load(name, scratch) for name in options.workloads or offered}
    for work in loaded.values():
        stan_peer.program_for(work)
    print(
        stan_peer.version(), *(f"{p} {version(p)}" for p in ("nutpie", "blackjax", "jax")), sep=", "
    )

    context = multiprocessing.get_context("spawn")
    cores: Queue[int] = context.Queue()
    for core in available[: options.jobs]:
        cores.put(core)
    jobs = plain_jobs if options.plain else jobs_for
    turns = [turn for name in loaded for turn in in_turns(jobs(name, options.scale))]
    all_runs: dict[Job, list[Run]] = {}
    with ProcessPoolExecutor(options.jobs, context, take_core, (cores,)) as pool:
        done = pool.map(perform, turns, [scratch] * len(turns))
        for (job, _), runs in zip(turns, done, strict=True):
            all_runs.setdefault(job, []).extend(runs)

    results = []
    truths = {name: work.truth() for name, work in loaded.items()}
    for job, runs in all_runs.items():
        if not runs:
            print(f"{job.workload}: {job.sampler} did not finish in its time limit")
            continue
        truth = truths[job.workload]
        if truth is None:
            truth = truths[job.workload] = report.moments(runs)
        results.append(report.assess(loaded[job.workload], job.sampler, runs, truth, options.plain))
    if options.plain:
        print(report.write_plain_table(results, options.output))
    else:
        print(report.write_table(results, options.output))
        report.draw_chart(results, options.output)
    return 0 if all(result.agrees for result in results) else 1


if __name__ == "__main__":
    raise SystemExit(main())
