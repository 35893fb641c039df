"""The command and fmala::formula build on LLVM's libc++, and work where they are installed."""

import shutil

from compiling import call
from programs import ROOT, rows


def test_the_command_builds_with_libcxx_and_runs_where_it_is_installed(tmp_path):
    source, build = tmp_path / "source", tmp_path / "build"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build", ".*", "tests", "docs"))
    settings = ["-DFMALA_FORMULA=ON", "-DCMAKE_CXX_COMPILER=clang++"]
    settings += ["-DCMAKE_CXX_FLAGS=-stdlib=libc++", "-DCMAKE_CXX_FLAGS_RELEASE=-O0"]
    settings += ["-DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON"]
    call("cmake", "-G", "Ninja", "-S", source, "-B", build, *settings)
    call("cmake", "--build", build)
    call("cmake", "--install", build, "--prefix", tmp_path / "installed")
    for folder in (source, build):
        shutil.rmtree(folder)

    table = ROOT / "tests/fixtures/inputs/formulas/outcomes.csv"
    line = ["--data", table, "--formula", "yn ~ I(x / 0.5)", "--family", "binomial"]
    line += ["--chains", "1", "--warmup", "200", "--draws", "400"]
    call(tmp_path / "installed/bin/fmala", "fit", *line, cwd=tmp_path)
    slope = rows(tmp_path / "output/fit/summary.csv")["beta_I(x/0.5)"]
    assert abs(slope["mean"] - 0.8) < slope["sd"] / 2  # R's glm gives 0.8

    settings = [setting for setting in settings if "FMALA" not in setting]
    settings.append(f"-DCMAKE_PREFIX_PATH={tmp_path / 'installed'}")
    consumer = ROOT / "tests/packaging/formula_consumer"
    call("cmake", "-G", "Ninja", "-S", consumer, "-B", build, *settings)
    call("cmake", "--build", build)
    call(build / "formula_consumer")
