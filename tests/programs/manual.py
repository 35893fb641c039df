"""The manual's examples. As a script, it writes their C++ as one program:  manual.py FILE"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FMALA_BUILD_DIR", ROOT / "build/release"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.S | re.M)
    return [code for language, code in found if language in languages]


def pages_with(*languages):
    return [page for page in PAGES if blocks(page, *languages)]


def installs(code):
    return re.search(r"\binstall\b|INSTALL|\./run test", code) is not None


def is_from_a_program(code):
    return "int main(" in code or "MPI_Init" in code


def fragments(page):
    return [code for code in blocks(page, "cpp") if not is_from_a_program(code)]


def program():
    """Its argument names a page, whose fragments then run in order. Types go before them."""
    moved = re.compile(r"^#include .*?\n|^struct .*?^};\n", re.S | re.M)
    includes, functions, calls = ["#include <fmala/fmala.hpp>\n", "#include <iostream>\n"], [], []
    for page in filter(fragments, PAGES):
        code, name = "".join(fragments(page)), page.stem
        includes += [own for own in moved.findall(code) if own.startswith("#")]
        types = "".join(own for own in moved.findall(code) if not own.startswith("#"))
        body = moved.sub("", code)
        functions.append(f"namespace {name} {{\n{types}void run() {{\n{body}}}\n}}\n")
        calls.append(f'  if (page == "{name}") return {name}::run(), 0;\n')
    start = "int main(int, char** words) {\n  const std::string page = words[1];\n"
    return "".join([*includes, *functions, start, *calls, "  return 1;\n}\n"])


def shell(code, folder, environment):
    done = subprocess.run(
        ["bash", "-ec", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout + done.stderr


def run_commands_and_cpp(page, folder):
    """The folder stands for the checkout. It is left with the files that later examples read."""
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / "app").symlink_to(BUILD / "examples/mpi_chains")
    (folder / "groups_model.so").symlink_to(BUILD / "tests/libtiny_stan.so")
    scripts = {"run": ROOT / "run", "srun": "mpirun --allow-run-as-root --oversubscribe -n 2"}
    for name, command in scripts.items():
        (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (folder / name).chmod(0o755)
    own = os.environ | {"PATH": f"{folder}:{BUILD / 'src'}:{os.environ['PATH']}"}
    steps = [code for code in blocks(page, "bash") if not installs(code)]
    if fragments(page):
        steps.append(f"{BUILD}/tests/manual_examples {page.stem}")
    return "".join(shell(code, folder, own) for code in steps)


if __name__ == "__main__":
    file, source = Path(sys.argv[1]), program()
    if not file.exists() or file.read_text() != source:  # so that prose recompiles nothing
        file.write_text(source)
