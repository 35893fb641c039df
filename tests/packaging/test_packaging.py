"""The library as another project sees it."""

import json
import os
import re
import shutil
from functools import cache

import pytest
from compiling import INCLUDE, call, errors_of, flags
from programs import ROOT

LAYERS = [
    ["core"],
    ["linalg", "random"],
    ["target", "diagnostics", "theory"],
    ["proposals", "models"],
    ["kernels"],
    ["adapt", "output"],
    ["run"],
    ["latent"],
    ["formula"],
]


@pytest.mark.parametrize("how", ["find_package", "add_subdirectory", "FetchContent"])
def test_a_project_outside_the_tree_builds_and_runs(tmp_path, how):
    source = tmp_path / "fmala"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build", ".*", "*.svg"))
    shutil.copytree(ROOT / "tests/packaging/consumer", tmp_path / "consumer")
    settings = [f"-DHOW={how}", f"-DFROM={source}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]
    settings.append("-DCMAKE_CXX_FLAGS=")  # so that any flag left is one that fmala imposed
    if how == "find_package":
        call("cmake", "-S", source, "-B", tmp_path / "staging", "-DFMALA_DEVELOP=OFF")
        call("cmake", "--install", tmp_path / "staging", "--prefix", tmp_path / "installed")
        (tmp_path / "installed").rename(tmp_path / "moved")
        shutil.rmtree(source)
        settings += [f"-DCMAKE_PREFIX_PATH={tmp_path / 'moved'}", "-DSECOND_UNIT=ON"]
    if how == "FetchContent":
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for line in (["init", "-b", "main"], ["add", "."], [*identity, "commit", "-m", "All"]):
            call("git", *line, cwd=source)
        settings.append(f"-DFROM={source.as_uri()}")

    build = tmp_path / "build"
    call("cmake", "-G", "Ninja", "-S", tmp_path / "consumer", "-B", build, *settings)
    call("cmake", "--build", build)
    call(build / "consumer")
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if "CMakeFiles/consumer.dir" in entry["command"]:
            assert not re.search(r" -(W|O|m|f|D)", entry["command"])
    assert not list(build.rglob("*.a")), "nothing of fmala's is built unless it is linked"
    if how == "find_package":
        # The examples link and run fmala::compiled; here it only has to be found and declared.
        call("ninja", "-C", build, "-n", "compiled_consumer")
        call("ninja", "-C", build, "CMakeFiles/compiled_consumer.dir/compiled.cpp.o")
        symbols = call("nm", "-C", "--defined-only", *build.rglob("compiled.cpp.o"))
        assert not re.search("ProposalKernel|ChainRun|compute_statistics", symbols)
        assert "-fPIC" in call("ninja", "-C", build, "-t", "commands", "fmala_compiled")
        if "FMALA_ALL_INSTALLS" in os.environ:
            call("ninja", "-C", build, "compiled_main")
            call(build / "compiled_main")


@pytest.mark.parametrize("preset", ["release", "sanitize", "windows", "standard"])
def test_a_preset_has_the_tests_and_the_examples_in_a_new_folder(tmp_path, preset):
    """The cache of an old one would hide a change in what is built by default."""
    call("cmake", "-S", ROOT, "--preset", preset, "-B", tmp_path)
    targets = re.findall(r"^(\w+): phony", call("ninja", "-C", tmp_path, "-t", "targets"), re.M)
    assert {"unit_tests", "stochastic_volatility", "fmala_command"} <= {*targets}


@cache
def includes_of(header):
    return [INCLUDE / name for name in re.findall('#include "(.*)"', header.read_text())]


@cache
def all_under(header):
    return {header}.union(*map(all_under, includes_of(header)))


def test_each_header_compiles_alone(tmp_path):
    mpi = call("mpicxx", "--showme:compile").replace("-I", "-isystem").split()
    clang = [
        "clang++",
        *flags(),
        *mpi,
        "-fpch-instantiate-templates",
        "-Wall",
        "-Wextra",
        "-Werror",
    ]

    # Reading the same headers again would take most of the time. So each starts from the
    # precompiled form of other people's largest, and of the largest hub that it includes anyway.
    large = "Eigen/Eigenvalues Eigen/SparseCholesky Eigen/SparseLU filesystem random thread"
    hubs = "core/types core/vector_ops linalg/preconditioner latent/component run/sample"
    hubs = [INCLUDE / f"fmala/{name}.hpp" for name in hubs.split()]
    for hub in hubs:
        source = tmp_path / hub.name
        source.write_text("".join(f"#include <{name}>\n" for name in [*large.split(), hub]))
        call(*clang, "-xc++-header", source, "-o", tmp_path / f"{hub.stem}.pch")

    def hub_of(header):
        return max(all_under(header) & {*hubs}, key=lambda h: len(all_under(h)), default=None)

    headers = sorted(INCLUDE.rglob("*.hpp"))
    # A header that another includes first, from the same start, is compiled alone along with it.
    firsts = {f for h in headers for f in includes_of(h)[:1] if hub_of(f) == hub_of(h)}
    for header in sorted({*headers} - firsts - {*hubs}):
        start = ["-include-pch", tmp_path / f"{hub.stem}.pch"] if (hub := hub_of(header)) else []
        call(*clang, *start, "-fsyntax-only", "-xc++", "-", input=f'#include "{header}"')


def test_a_folder_includes_only_lower_ones():
    level = {folder: k for k, row in enumerate(LAYERS) for folder in row}
    for header in INCLUDE.glob("fmala/*/**/*.hpp"):
        own = header.relative_to(INCLUDE).parts[1]
        for used in re.findall(r'#include "fmala/(\w+)/', header.read_text()):
            assert used == own or level[used] < level[own], f"{header} includes {used}"


def test_the_command_uses_the_formula_layer_as_any_host_would():
    for folder in ("command", "program", "tables"):
        for file in (ROOT / "src" / folder).iterdir():
            assert not re.search('#include "formula/(?!hosts/)', file.read_text()), file
    for file in (ROOT / "src/formula").rglob("*.?pp"):
        assert not re.search(r'"(tables|program)/| --[a-z]+ |std::c(out|err)', file.read_text()), (
            file
        )


def test_no_example_reaches_into_the_library():
    assert [f for f in (ROOT / "examples").rglob("*.?pp") if "detail::" in f.read_text()] == []


def test_a_missing_member_is_one_short_error_that_names_it():
    program = """
        #include <fmala/proposals/fmala.hpp>
        #include <fmala/run/sample.hpp>
        struct T {
          using Hessian = fmala::Diagonal;
          Eigen::Index dimension() const;
          double log_density(const fmala::Vector&) const;
          void gradient(const fmala::Vector&, fmala::Vector&) const;
          void hessian(const fmala::Vector&, Hessian&) const;
        };
        int main() { fmala::sample(T{}, fmala::Fmala{}); }
    """
    message = errors_of(program, compiler=os.environ.get("CXX", "c++"))
    assert message.count("error") == 1 and len(message.splitlines()) < 20
    assert "void laplacian(" in message


def test_a_density_that_returns_an_eigen_expression_is_refused():
    program = """
        #include <fmala/models/autodiff.hpp>
        struct T {
          Eigen::Index dimension() const;
          auto log_density(const fmala::Vector& x) const {
            const fmala::Vector r = 2 * x;
            return r.transpose() * x;
          }
        };
        int main() {
          fmala::detail::Evaluator<fmala::Diagonal> by_hand(T{});
          fmala::autodiff(2, [](const fmala::VarVector& x) {
            const fmala::VarVector r = x, s = -x;
            return r.transpose() * s;
          }).log_density(fmala::Vector(2));
        }
    """
    message = errors_of(program)
    assert "the function returns an Eigen expression" in message
    assert "log_density returns an Eigen expression" in message
