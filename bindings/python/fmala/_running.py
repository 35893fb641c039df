"""The settings of a run, its progress bar, and its end if Python ends first."""

import atexit
import math
import operator
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ._build import core

QUIET_SECONDS = 0.5  # a shorter wait needs no bar
MOST_SECONDS_AT_EXIT = 10  # the core stops in a moment, but a user's function may never return


class _Runs:
    """The calls that are in the core. Python would abort if it ended a daemon thread in one."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.changed, self.count = threading.Condition(), 0
        self.ending_thread: int | None = None

    def add(self, change: int) -> None:
        with self.changed:
            self.count += change
            self.changed.notify_all()

    def leave_if_ending(self) -> None:
        if self.ending_thread not in (None, threading.get_ident()):
            raise SystemExit  # which ends a thread without a word

    def end(self) -> None:
        with self.changed:
            self.ending_thread = threading.get_ident()
            self.changed.wait_for(lambda: self.count <= 0, MOST_SECONDS_AT_EXIT)


_runs = _Runs()
atexit.register(_runs.end)
os.register_at_fork(after_in_child=_runs.forget)


def whole(name: str, value: int, bits: int = 63) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}; it must be a whole number") from None
    if not 0 <= number < 2**bits:
        raise ValueError(f"{name} is {value}; it must be at least 0, and under 2**{bits}")
    return number


def settings(
    sampler: str,
    chains: int,
    warmup: int | None,
    draws: int | None,
    thin: int,
    seed: int,
    threads: int,
    moves: Sequence[str] | None,
) -> "core.Settings":
    names = [moves] if isinstance(moves, str) else list(moves or [])
    if not all(isinstance(name, str) for name in names):
        raise TypeError('moves are names, as in ["carrying", "trajectory"]')
    return core.Settings(
        sampler.lower(),
        whole("chains", chains),
        None if warmup is None else whole("warmup", warmup),
        None if draws is None else whole("draws", draws),
        whole("thin", thin),
        whole("seed", seed, 64),
        whole("threads", threads),
        names,
    )


@contextmanager
def progress_bar(wanted: bool | None = None) -> Iterator[Callable[[str, float], None]]:
    """Gives show(phase, share), where the share may be NaN. None is a terminal or a notebook.

    Every call of the core that lets other threads run is made inside it.
    """
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due, bar = time.monotonic() + QUIET_SECONDS, None

    def show(phase: str, share: float) -> None:
        nonlocal bar
        _runs.leave_if_ending()
        if not wanted or time.monotonic() < due:
            return
        if bar is None:
            from tqdm import tqdm

            bar = tqdm(total=1, leave=False, bar_format="{desc}")
        unknown = math.isnan(share)
        bar.bar_format = "{desc} {elapsed}" if unknown else "{l_bar}{bar}| {elapsed}"
        bar.n = 0 if unknown else min(share, 1)
        bar.set_description_str(phase)

    _runs.add(1)
    try:
        _runs.leave_if_ending()
        yield show
    finally:
        _runs.add(-1)
        if bar is not None:
            bar.close()
