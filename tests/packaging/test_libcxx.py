"""The regression program, with its readers and the library, builds and runs on LLVM's libc++."""

from compiling import call, flags
from programs import ROOT, rows


def test_the_regression_builds_with_libcxx(tmp_path):
    source = ROOT / "src"
    sources = sorted({*source.rglob("*.cpp")} - {*source.glob("compiled/*")})
    (tmp_path / "all.cpp").write_text("".join(f'#include "{file}"\n' for file in sources))
    line = ["-stdlib=libc++", "-pthread", *flags(), f"-I{source}", "all.cpp", "-o", "fit"]
    call("clang++", *line, cwd=tmp_path)

    table = ROOT / "tests/fixtures/inputs/formulas/outcomes.csv"
    line = ["--data", table, "--formula", "yn ~ I(x / 0.5)", "--family", "binomial"]
    line += ["--chains", "1", "--warmup", "200", "--draws", "400", "--output", tmp_path / "out"]
    call(tmp_path / "fit", *line)
    slope = rows(tmp_path / "out/summary.csv")["beta_I(x/0.5)"]
    assert abs(slope["mean"] - 0.8) < slope["sd"] / 2  # R's glm gives 0.8
