"""Runs clang-tidy on every source file:  tidy.py BUILD_FOLDER JOBS

Most of clang-tidy's time goes into the templates that the files share. So those that use the
library are checked as two units: the tests, and the rest, each inside a namespace of its own.
"""

import json
import re
import shlex
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENTRY_POINT = "\nint main\\(|LLVMFuzzerTestOneInput"


def flags_of(commands: list[str]) -> list[str]:
    words = [w for c in commands for w in shlex.split(c.replace("-isystem ", "-isystem"))]
    kinds = ("-I", "-isystem", "-D", "-W", "-std")
    return [w for w in dict.fromkeys(words) if w.startswith(kinds)]


def write_programs(programs: list[Path], unit: Path) -> list[str]:
    """Returns the further flags that the unit needs."""
    lines = [line for p in programs for line in re.findall("^#include.*", p.read_text(), re.M)]
    for k, program in enumerate(programs):
        lines.append(f"#define LLVMFuzzerTestOneInput fuzzer{k}")
        lines.append(f'namespace program{k} {{\n#include "{program}"\n}}')
        lines.append("#undef LLVMFuzzerTestOneInput")
    unit.write_text("\n".join([*lines, ""]))
    # Inside a namespace, main is an ordinary function that would have to return.
    return [*(f"-I{p.parent}" for p in programs), "-Wno-return-type"]


def bindings(build: Path, flags: list[str]) -> list[list[str]]:
    """A unit for each package. CMake's tree of the project does not build these."""
    asked = 'cat(R.home("include"), system.file("include", package = "Rcpp"), sep = "\\n")'
    headers = {
        "python": [
            sysconfig.get_path("include"),
            f"{sysconfig.get_path('purelib')}/nanobind/include",
        ],
        "r": subprocess.check_output(["Rscript", "-e", asked], text=True).splitlines(),
    }
    units = []
    for host, folders in headers.items():
        unit = build / f"{host}_package.cpp"
        sources = sorted((ROOT / "bindings" / host / "src").glob("*.cpp"))
        if host == "python":  # the only host of a foreign density
            sources.append(ROOT / "src/foreign/density.cpp")
        unit.write_text("".join(f'#include "{source}"\n' for source in sources))
        more = [f"-I{ROOT}/bindings", "-DFMALA_COMPILED", "-DFMALA_MODULE=_core"]
        units.append([str(unit), "--", *flags, *more, *(f"-isystem{own}" for own in folders)])
    return units


def stan_interface() -> list[str]:
    """R compiles this with each Stan program, against rstan's headers."""
    asked = 'invisible(loadNamespace("rstan")); cat(inline::getPlugin("rstan")$env$PKG_CPPFLAGS)'
    words = shlex.split(subprocess.check_output(["Rscript", "-e", asked], text=True))
    flags = [re.sub("^-I", "-isystem", word) for word in words if word != "-I"]
    return [f"{ROOT}/bindings/r/inst/stan/interface.cpp", "--", "-std=c++17", *flags]


def passes(arguments: list[str]) -> bool:
    done = subprocess.run(["clang-tidy", "--quiet", *arguments], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout + done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path, jobs: int) -> int:
    entries = json.loads((build / "compile_commands.json").read_text())
    # The files of fmala::compiled only name instantiations, which the tests hold too.
    commands = {
        Path(e["file"]): e["command"] for e in entries if f"{ROOT}/src/compiled/" not in e["file"]
    }
    groups = [file for file in commands if {"Unity", "tests"} <= {*file.relative_to(ROOT).parts}]
    programs = [file for file in commands if re.search(ENTRY_POINT, file.read_text())]
    others = [file for file in commands if file not in groups + programs]
    consumers = sorted((ROOT / "tests/packaging").glob("*/*.cpp"))

    tests, rest = build / "tests.cpp", build / "programs.cpp"
    tests.write_text("".join(f'#include "{group}"\n' for group in groups))
    more = write_programs(programs + consumers, rest)
    units = [
        [str(tests), "--", *flags_of([commands[file] for file in groups])],
        [str(rest), "--", *flags_of([commands[file] for file in programs]), *more],
        *bindings(build, flags_of([commands[file] for file in others if "fmala_fit" in str(file)])),
        stan_interface(),
        *([str(file), "--", *flags_of([commands[file]])] for file in others),
    ]
    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(passes, units))
    print(f"clang-tidy: {results.count(False)} of {len(units)} units failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
