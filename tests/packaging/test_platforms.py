"""Other systems and compilers. FMALA_ALL_PLATFORMS adds the slow tests, which build everything."""

import os
import re
import shutil
import subprocess
import time

import pytest
from compiling import INCLUDE, call, flags
from programs import ROOT, draws_of, rows

MINGW = "x86_64-w64-mingw32-g++-posix"
TESTS = ROOT / "tests"
FIXTURES = TESTS / "fixtures"
SYSTEM = INCLUDE / "fmala/core/system"


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """The environment in which to run it."""
    own = os.environ | {"WINEPREFIX": str(tmp_path_factory.mktemp("wine")), "WINEDEBUG": "-all"}
    own |= {"LC_ALL": "C.UTF-8", "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe="}
    subprocess.run(["wineboot"], env=own, check=True, stderr=subprocess.DEVNULL)
    yield own
    subprocess.run(["wineserver", "--kill"], env=own)


def files_with(pattern):
    sources = [*INCLUDE.rglob("*.hpp"), *(ROOT / "src").rglob("*.?pp")]
    return {file for file in sources if re.search(pattern, file.read_text())}


def test_only_one_folder_names_a_system_and_only_one_header_an_extension():
    calls = r"#include <(sys/|unistd|fcntl|dlfcn|sched|malloc|csignal|io\.h|windows)|_WIN32|__linux"
    assert {file.parent for file in files_with(calls)} == {SYSTEM}
    extensions = files_with(r"__builtin|__attribute__|\basm\b|__int128|__restrict")
    assert extensions == {INCLUDE / "fmala/core/compiler.hpp"}
    assert not files_with(r"std::lround\(|std::strtol\(|<long>")


def test_no_shared_constant_has_its_template_arguments_deduced():
    """GCC 12 makes one writable in some files only, and MinGW then finds it defined twice."""
    assert not files_with(r"(static|inline) constexpr std::(array|pair|tuple) \w")


def compiled_tests(folder, compiler, patterns, *options):
    files = [file for pattern in patterns for file in sorted(TESTS.glob(pattern))]
    files.append(TESTS / "support/allocations.cpp")
    (folder / "unit.cpp").write_text("".join(f'#include "{file}"\n' for file in files))
    for library in ("catch2", "nlohmann"):  # and none of Linux's own headers
        (folder / library).symlink_to(f"/usr/include/{library}")
    line = [compiler, *flags(), f"-I{TESTS}", f"-isystem{folder}", f'-DFMALA_TESTS_DIR="{TESTS}"']
    call(*line, "-c", TESTS / "support/main.cpp", cwd=folder)
    new = "_Znwy" if compiler == MINGW else "_Znwm"
    line += [*options, f"-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap={new}"]
    call(*line, "unit.cpp", "main.o", "-o", "tests.exe", cwd=folder)
    return folder / "tests.exe"


def test_the_systems_calls_and_wide_registers_work_on_windows(tmp_path, wine):
    patterns = ["core/*.cpp", "random/*.cpp"]
    tests = compiled_tests(tmp_path, MINGW, patterns, "-O1", "-mavx2", "-mfma", "-static")
    assert "All tests passed" in call("wine", tests, "~[slow]", env=wine, timeout=200)
    assert not re.search(r"vmov(ap[sd]|dqa) .*ymm", call("objdump", "-d", tests))


def test_the_headers_bring_none_of_windows_macros_and_agree_with_its_own():
    headers = [INCLUDE / "fmala/fmala.hpp", *SYSTEM.iterdir()]
    program = "".join(f'#include "{header}"\n' for header in headers)
    program += "#if defined(_WINDOWS_) || defined(near) || defined(ERROR) || defined(max)\n"
    program += "#error a macro has leaked\n#endif\n#include <windows.h>\n#include <psapi.h>\n"
    call(MINGW, *flags(), "-Wall", "-Werror", "-fsyntax-only", "-xc++", "-", input=program)


def test_the_arithmetic_and_the_proposals_hold_in_standard_cpp(tmp_path):
    patterns = ["core/pack_math_test.cpp", "random/*.cpp", "proposals/*.cpp"]
    tests = compiled_tests(tmp_path, "g++", patterns, "-DFMALA_STANDARD_CPP", "-pedantic-errors")
    assert "All tests passed" in call(tests, "~[slow]")


def built(preset, *targets):
    call("cmake", "-S", ROOT, "--preset", preset)
    call("cmake", "--build", ROOT / "build" / preset, "--target", *targets)
    return ROOT / "build" / preset


if "FMALA_ALL_PLATFORMS" in os.environ:

    def test_all_the_unit_tests_pass_in_standard_cpp():
        assert "All tests passed" in call(built("standard", "unit_tests") / "tests/unit_tests")

    def test_all_the_unit_tests_pass_on_windows(wine):
        tests = built("windows", "unit_tests") / "tests/unit_tests.exe"
        assert "All tests passed" in call("wine", tests, env=wine)

    def test_a_run_on_windows_is_killed_and_resumed_in_a_folder_of_any_name(tmp_path, wine):
        shutil.copy(FIXTURES / "runs/visits.csv", tmp_path / "診察.csv")
        line = ["wine", built("windows", "fmala_command") / "src/fmala.exe", "fit"]
        line += ["--data", "診察.csv", "--formula", "cases ~ dose + (1 | clinic)"]
        line += ["--family", "poisson", "--draws", "40000", "--chains", "2", "--output"]
        assert "結果/全部" in call(*line, "結果/全部", cwd=tmp_path, env=wine)

        folder = tmp_path / "結果/途中"
        line += ["結果/途中", "--checkpoint-seconds", "0.05"]
        with subprocess.Popen(line, cwd=tmp_path, env=wine, stdout=subprocess.DEVNULL) as process:
            while sum(file.stat().st_size for file in folder.glob("chain_1.csv")) < 500_000:
                assert process.poll() is None
                time.sleep(0.01)
            process.kill()
        assert not (folder / "summary.csv").exists()
        call(*line, "--resume", cwd=tmp_path, env=wine)
        assert draws_of(folder) == draws_of(tmp_path / "結果/全部")
        assert b"\r" not in (folder / "summary.csv").read_bytes()
        assert not (folder / ".fmala.lock").exists()

    @pytest.mark.parametrize("name", ["visits", "visits_exact_field", "visits_hazards"])
    def test_a_fit_that_was_saved_on_linux_predicts_the_same_on_windows(tmp_path, wine, name):
        shutil.copytree(FIXTURES / "fits", tmp_path, dirs_exist_ok=True)
        (tmp_path / name / "new_predictions.csv").unlink()
        line = ["wine", built("windows", "fmala_command") / "src/fmala.exe", "fit"]
        call(*line, "--output", name, "--predict", "visits_new.csv", cwd=tmp_path, env=wine)
        before, after = (
            rows(at / name / "new_predictions.csv") for at in (FIXTURES / "fits", tmp_path)
        )
        for row, own in before.items():
            assert after[row]["eta"] == pytest.approx(own["eta"], rel=1e-8)

    @pytest.mark.parametrize(("processor", "name"), [("aarch64", "arm64"), ("x86_64", "x86_64")])
    def test_the_headers_and_the_command_compile_and_link_for_macos(tmp_path, processor, name):
        zig = f"{ROOT}/build/zig/bin/python -m ziglang"
        tools = {"c++": f"c++ -target {processor}-macos.13.3", "ar": "ar", "ranlib": "ranlib"}
        for tool, words in tools.items():
            (tmp_path / tool).write_text(f'#!/bin/sh\nexec {zig} {words} "$@"\n')
            (tmp_path / tool).chmod(0o755)
        first = ROOT / "examples/own_target/main.cpp"
        call(tmp_path / "c++", *flags(), "-O1", first, "-o", tmp_path / "first")
        settings = {"SYSTEM_NAME": "Darwin", "SYSTEM_PROCESSOR": name, "PREFIX_PATH": "/usr"}
        settings |= {"CXX_COMPILER": tmp_path / "c++", "AR": tmp_path / "ar"}
        settings |= {"RANLIB": tmp_path / "ranlib", "INSTALL_NAME_TOOL": shutil.which("false")}
        settings |= {"CXX_FLAGS_RELEASE": "-O0 -g0 -fno-sanitize=all"}
        line = [f"-DCMAKE_{key}={value}" for key, value in settings.items()]
        call(
            "cmake",
            "-G",
            "Ninja",
            "-S",
            ROOT,
            "-B",
            tmp_path / "build",
            "-DFMALA_FORMULA=ON",
            *line,
        )
        call("cmake", "--build", tmp_path / "build")
        for program in ("first", "build/src/fmala"):
            assert (tmp_path / program).read_bytes()[:4] == b"\xcf\xfa\xed\xfe"  # Mach-O
