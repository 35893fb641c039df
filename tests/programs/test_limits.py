"""Long series and unidentified models end with an answer or a reason, within a cap on memory."""

import os
import resource

import numpy as np
import pytest
from programs import draws_of, rows, run, write_table

MEGABYTE = 2**20
IS_LONG = "FMALA_ALL_SEEDS" in os.environ
POINTS = [50_000, 1_000_000] if IS_LONG else [30_000]


def capped(size):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (size, size))


def trend(folder, points):
    t = np.arange(points)
    y = np.random.default_rng(1).normal(np.sin(12 * t / points), 0.3)
    table = write_table(folder / "trend.csv", {"y": y.round(3), "t": t})
    return ["--data", table, "--formula", "y ~ rw2(t)", "--output", folder / "out"]


@pytest.mark.parametrize("points", POINTS)
def test_a_long_trend_converges(tmp_path, points):
    cap = capped(600 * MEGABYTE + 10_000 * points)
    done = run(
        "regression", *trend(tmp_path, points), "--chains", 2, "--threads", 2, preexec_fn=cap
    )
    found = rows(tmp_path / "out/summary.csv")
    assert "Warning" not in done.stdout
    assert abs(found["sigma"]["mean"] - 0.3) < 4 * found["sigma"]["sd"]
    assert found["sd_rw2_t"]["q95"] > 1.3 * found["sd_rw2_t"]["q05"]
    for t in range(0, points, points // 10):
        eta = found[f"eta[{t + 1}]"]
        assert abs(eta["mean"] - np.sin(12 * t / points)) < 4 * eta["sd"]


@pytest.mark.parametrize("megabytes", [60, 120, 240])
def test_running_out_of_memory_is_an_error(tmp_path, megabytes):
    cap = capped(megabytes * MEGABYTE)
    done = run("regression", *trend(tmp_path, 300_000), status=1, preexec_fn=cap)
    assert "memory" in done.stderr and "bad_alloc" not in done.stderr


def on_a_grid(folder, formula, first, second, *more, **options):
    """A short run on a table whose columns a and b reach every edge of a grid of that shape."""
    rng = np.random.default_rng(1)
    a = np.r_[0, 1, first - 1, rng.integers(first, size=30_000)]
    b = np.r_[0, second - 1, np.arange(30_001) % second]
    columns = {"y": rng.normal(np.sin(6 * a / first), 0.3), "a": a, "b": b}
    line = ["--data", write_table(folder / "t.csv", columns), "--formula", f"y ~ {formula}"]
    line += ["--chains", 1, "--warmup", 10, "--draws", 5, "--output", folder / "out"]
    return run("regression", *line, *more, **options)


@pytest.mark.parametrize(
    ("formula", "first", "second"),
    [("matern(a, b)", 1001, 1000), ("seasonal(a, 1000)", 25_001, 1), ("rw1(a)", 2_000_001, 1)],
)
def test_a_component_past_its_limit_is_refused(tmp_path, formula, first, second):
    message = on_a_grid(tmp_path, formula, first, second, status=1).stderr
    assert "too many" in message or "limit" in message


if IS_LONG:

    @pytest.mark.parametrize(
        ("formula", "first", "second"),
        [
            *[(f"{term}(a)", 2_000_000, 1) for term in ("rw1", "rw2", "ar1")],
            ("seasonal(a, 12)", 2_000_000, 1),
            ("seasonal(a, 1000)", 25_000, 1),
            ("matern(a, b)", 1000, 1000),
            ("spde(a, b, cells = 400)", 1000, 1000),
            ("spde(a, b, cells = 4, along = b)", 1000, 200),
            ("s(a, by = factor(b), k = 100)", 10_000, 30),
            ("ar1(a, by = b)", 200, 10_000),
            ("rw1(a, by = b)", 1000, 2000),
            ("rw1(a, by = b)", 10_000, 200),
            ("rw2(a, by = b)", 100, 2000),
            ("rw2(a, by = b)", 10_000, 200),
            ("seasonal(a, 12, by = b)", 11_000, 181),
        ],
    )
    def test_a_component_at_its_limit_runs_in_8_gigabytes(tmp_path, formula, first, second):
        on_a_grid(tmp_path, formula, first, second, preexec_fn=capped(8192 * MEGABYTE))
        assert np.isfinite(rows(tmp_path / "out/summary.csv")["sigma"]["mean"])


def test_an_unidentified_sigma_is_named_and_gets_no_more_draws(tmp_path):
    covariance = 0.6 ** abs(np.subtract.outer(range(3), range(3)))
    y = np.random.default_rng(1).multivariate_normal(np.zeros(3), covariance, 200).ravel()
    columns = {"y": y, "visit": ["a", "b", "c"] * 200, "id": np.arange(600) // 3}
    line = ["--data", write_table(tmp_path / "t.csv", columns), "--output", tmp_path / "out"]
    done = run("regression", *line, "--formula", "y ~ visit + (0 + visit | id)")
    assert "sigma is not identified" in done.stdout and "Use more" not in done.stdout
    assert len(draws_of(tmp_path / "out")["chain_1.csv"].splitlines()) < 2 * 2000
    done = run("regression", *line, "--formula", "y ~ visit + (1 | id)", "--overwrite")
    assert "Warning" not in done.stdout
