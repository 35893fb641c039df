"""Threads, signals and memory."""

import signal
import subprocess
import sys
import threading
import time

import pytest

import fmala

TABLE = """
import fmala, numpy as np
def table(n):
    rng = np.random.default_rng(1)
    x, g = rng.normal(size=n), rng.integers(100, size=n)
    return {"x": x, "g": g, "y": x + np.sin(g) + rng.normal(size=n)}
"""


@pytest.mark.parametrize(
    "work",
    [
        "fmala.fit('y ~ x + (1 | g)', table(9999), 'student', draws=10**6, progress=True)",
        "fmala.sample(lambda x: (-x @ x, -2 * x), [0.0], draws=10**7, progress=True)",
        "fmala.sample(lambda x: (-x @ x, -2 * x), [0.0], draws=10**7, progress=True, threads=2)",
    ],
)
def test_a_bar_shows_and_ctrl_c_stops_the_run(work):
    code = f"{TABLE}\nimport signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += f"try:\n    {work}\nexcept KeyboardInterrupt:\n    print('stopped')"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        try:
            while (sign := run.stderr.read(1)) != b"%":
                assert sign
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[0] == b"stopped\n"
        finally:
            run.kill()


def test_other_threads_run_during_a_fit(visits):
    worker = threading.Thread(
        target=fmala.fit, args=("score ~ rw1(days)", visits, "student"), kwargs={"thin": 5}
    )
    worker.start()
    turns = 0
    while worker.is_alive():
        turns += 1
        time.sleep(1e-4)
    assert turns > 200  # the hand-overs between calls into the core would allow a few dozen


def test_draws_times_rows_are_never_held():
    code = """
data = table(200_000)
fit = fmala.fit("y ~ x + (1 | g)", data)
assert len(fit.predict_summary(data, "response")) == len(fit.loo().pointwise) == 200_000
print(8 * len(fit.draws(effects=True)) * 200_000)
print([int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line][0] * 1024)
"""
    matrix, peak = map(int, subprocess.check_output([sys.executable, "-c", TABLE + code]).split())
    assert peak < matrix / 2


def test_python_ends_quietly_while_another_thread_fits():
    code = """
import sys, threading, time
def fit(draws):
    fmala.fit("y ~ x + (1 | g)", table(500), "student", draws=draws)
fit(None)
threading.Thread(target=fit, args=[10**6], daemon=True).start()
time.sleep(0.3)
class Lingering:
    def __del__(self, wait=time.sleep):
        wait(0.4)
sys.lingering = Lingering()
"""
    done = subprocess.run([sys.executable, "-c", TABLE + code], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
