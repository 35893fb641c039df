"""Whatever flags and macros a user compiles with, the answer is right or the cause is named."""

import sysconfig

import pytest
from compiling import SOURCES, attempt, call, errors_of, flags


def built(tmp_path, compiler, source, *extra):
    call(compiler, *extra, *flags(), SOURCES / source, "-o", tmp_path / "program")
    return tmp_path / "program"


@pytest.mark.parametrize(
    "line",
    [
        "g++ -funsafe-math-optimizations",
        "g++ -funsafe-math-optimizations -march=native",
        "clang++ -ffast-math -fno-finite-math-only",
        "clang++ -ffast-math -fno-finite-math-only -march=native",
    ],
)
def test_reassociation_leaves_the_vector_functions_right(tmp_path, line):
    compiler, *extra = line.split()
    call(built(tmp_path, compiler, "arithmetic.cpp", "-O2", *extra))


@pytest.mark.parametrize("flag", ["-fno-honor-nans", "-fno-honor-infinities"])
def test_a_flag_that_defines_no_macro_is_caught_at_run_time(tmp_path, flag):
    done = attempt(built(tmp_path, "clang++", "arithmetic.cpp", "-O2", flag))
    assert done.returncode == 1 and flag in done.stdout


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("-ffast-math", "compile without -ffast-math"),
        ("-DEIGEN_NO_AUTOMATIC_RESIZING", "without EIGEN_NO_AUTOMATIC_RESIZING"),
        ("-DEIGEN_DEFAULT_DENSE_INDEX_TYPE=int", "without EIGEN_DEFAULT_DENSE_INDEX_TYPE"),
    ],
)
def test_what_cannot_work_is_refused_by_name(flag, cause):
    assert cause in errors_of("#include <fmala/core/types.hpp>", flag)


def test_eigens_layout_and_alignment_macros_change_nothing(tmp_path):
    macros = ["DEFAULT_TO_ROW_MAJOR", "DONT_VECTORIZE", "MAX_ALIGN_BYTES=0"]
    macros.append("INITIALIZE_MATRICES_BY_NAN")
    call(built(tmp_path, "clang++", "eigen_settings.cpp", *(f"-DEIGEN_{m}" for m in macros)))


def test_eigen_5(tmp_path):
    headers = f"-isystem{sysconfig.get_path('purelib')}/eigency/eigen"
    version = "#include <Eigen/Core>\nstatic_assert(EIGEN_MAJOR_VERSION >= 5);"
    call("clang++", headers, *flags(), "-fsyntax-only", "-xc++", "-", input=version)
    call(built(tmp_path, "clang++", "eigen_settings.cpp", headers))


def test_files_compiled_for_different_processors_share_a_program(tmp_path):
    # Unoptimised, so that every function is a symbol that the linker could confuse.
    line = ["clang++", *flags(), "-DEIGEN_MAX_ALIGN_BYTES=64", "-c", SOURCES / "two_widths.cpp"]
    call(*line, "-o", tmp_path / "narrow.o")
    call(*line, "-march=native", "-DWIDE", "-o", tmp_path / "wide.o")
    for order in (["narrow.o", "wide.o"], ["wide.o", "narrow.o"]):
        call("clang++", *order, "-o", "program", cwd=tmp_path)
        call(tmp_path / "program")
