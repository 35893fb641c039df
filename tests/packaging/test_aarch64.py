"""The tests of the arithmetic and the proposals, on another architecture under qemu."""

import shutil
import subprocess

import pytest
from compiling import call
from programs import ROOT

COMPILER = "aarch64-linux-gnu-g++"


@pytest.mark.skipif(not shutil.which(COMPILER), reason=f"there is no {COMPILER}")
def test_the_arithmetic_and_the_proposals_hold(tmp_path):
    tests = ROOT / "tests"
    files = [tests / "core/pack_math_test.cpp", *sorted(tests.glob("random/*.cpp"))]
    files += [*sorted(tests.glob("proposals/*.cpp")), tests / "support/allocations.cpp"]
    (tmp_path / "unit.cpp").write_text("".join(f'#include "{file}"\n' for file in files))
    line = [COMPILER, "-std=c++20", "-Wno-psabi", f"-I{ROOT}/include", f"-I{tests}"]
    line += ["-isystem/usr/include/eigen3", f'-DFMALA_TESTS_DIR="{tests}"']
    call(*line, "-c", tests / "support/main.cpp", cwd=tmp_path)
    wrapped = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=_Znwm"
    # At -O2 the compiler fuses products with sums, which is what could differ here.
    call(*line, "-O2", "unit.cpp", "main.o", wrapped, "-o", "tests", cwd=tmp_path)
    emulator = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
    done = subprocess.run(
        [*emulator, tmp_path / "tests", "~[slow]"], capture_output=True, text=True
    )
    assert "All tests passed" in done.stdout, done.stdout + done.stderr
