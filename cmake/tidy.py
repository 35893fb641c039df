"""Runs clang-tidy on every source file:  tidy.py BUILD_FOLDER JOBS

Most of clang-tidy's time goes into the templates that the programs share. So the files with a
main() are checked as one unit, each inside a namespace of its own.
"""

import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def merge(programs: list[Path], commands: list[str], unit: Path) -> list[str]:
    """Writes the joint unit, and returns the arguments that check it."""
    includes = [line for p in programs for line in re.findall("^#include.*", p.read_text(), re.M)]
    bodies = [f'namespace program{k} {{\n#include "{p}"\n}}' for k, p in enumerate(programs)]
    unit.write_text("\n".join([*includes, *bodies, ""]))
    words = [w for c in commands for w in shlex.split(c.replace("-isystem ", "-isystem"))]
    flags = [
        w for w in dict.fromkeys(words) if w.startswith(("-I", "-isystem", "-D", "-W", "-std"))
    ]
    # Inside a namespace, main is an ordinary function that would have to return.
    return [str(unit), "--", *flags, *(f"-I{p.parent}" for p in programs), "-Wno-return-type"]


def passes(arguments: list[str]) -> bool:
    done = subprocess.run(["clang-tidy", "--quiet", *arguments], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout + done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path, jobs: int) -> int:
    entries = json.loads((build / "compile_commands.json").read_text())
    commands = {Path(entry["file"]): entry["command"] for entry in entries}
    programs = [file for file in commands if "\nint main(" in file.read_text()]
    # The files of fmala::compiled only name instantiations, which the tests' units hold too.
    others = [f for f in commands if f not in programs and f.parent != ROOT / "src"]
    others.sort(key=lambda f: "Unity" not in f.parts)
    consumer = sorted((ROOT / "tests/packaging").glob("*/*.cpp"))
    joint = merge(programs + consumer, [commands[p] for p in programs], build / "programs.cpp")
    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(passes, [joint, *(["-p", str(build), str(f)] for f in others)]))
    print(f"clang-tidy: {len(commands) + len(consumer)} files, {results.count(False)} units failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))
