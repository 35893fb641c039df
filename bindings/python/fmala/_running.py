"""The settings of a run, and its progress bar."""

import math
import operator
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._build import core

QUIET_SECONDS = 0.5  # a shorter wait needs no bar


def settings(
    sampler: str,
    chains: int,
    warmup: int | None,
    draws: int | None,
    thin: int,
    seed: int,
    threads: int,
) -> "core.Settings":
    def whole(name: str, value: int, bits: int = 63) -> int:
        try:
            number = operator.index(value)
        except TypeError:
            raise TypeError(f"{name} is {value!r}; it must be a whole number") from None
        if not 0 <= number < 2**bits:
            raise ValueError(f"{name} is {value}; it must be at least 0, and under 2**{bits}")
        return number

    return core.Settings(
        sampler.lower(),
        whole("chains", chains),
        None if warmup is None else whole("warmup", warmup),
        None if draws is None else whole("draws", draws),
        whole("thin", thin),
        whole("seed", seed, 64),
        whole("threads", threads),
    )


@contextmanager
def progress_bar(wanted: bool | None = None) -> Iterator[Callable[[str, float], None]]:
    """Gives show(phase, share), where the share may be NaN. None is a terminal or a notebook."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due, bar = time.monotonic() + QUIET_SECONDS, None

    def show(phase: str, share: float) -> None:
        nonlocal bar
        if not wanted or time.monotonic() < due:
            return
        if bar is None:
            from tqdm import tqdm

            bar = tqdm(total=1, leave=False, bar_format="{desc}")
        unknown = math.isnan(share)
        bar.bar_format = "{desc} {elapsed}" if unknown else "{l_bar}{bar}| {elapsed}"
        bar.n = 0 if unknown else min(share, 1)
        bar.set_description_str(phase)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
