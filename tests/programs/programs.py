"""Runs the built examples as a user would, and reads what they write."""

import csv
import math
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FMALA_BUILD_DIR", ROOT / "build/release"))
WHEELS = list((ROOT / "build/dist").glob("*.whl"))
CURRENT = ROOT / "build/arviz/bin/python"  # with the current ArviZ
FIXED = ["--mu", "-0.4", "--phi", "0.987", "--sigma", "0.13"]


def command(example, *arguments):
    return [str(BUILD / "examples" / example), *map(str, arguments)]


def run(example, *arguments, status=0, **options):
    done = subprocess.run(command(example, *arguments), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def data(name):
    if "FMALA_DATA_DIR" not in os.environ:
        pytest.skip("FMALA_DATA_DIR is not set")
    return Path(os.environ["FMALA_DATA_DIR"]) / name


def rows(path):
    """A CSV file as {first cell: {column: number}}."""
    with open(path, newline="") as file:
        header, *lines = csv.reader(file)
    return {
        line[0]: {k: float(v or math.nan) for k, v in zip(header[1:], line[1:], strict=True)}
        for line in lines
    }


def write_table(path, columns):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return path


def draws_of(folder):
    """The bytes of every file of draws, without the time that the run took."""
    files = sorted([*folder.glob("chain_*.csv"), *folder.glob("chain_*.npy")])
    assert files
    return {file.name: file.read_bytes().split(b"# \n#  Elapsed")[0] for file in files}


def write_returns(path, days=60):
    values = [round(math.sin(t * t) * (1 + t % 5) / 3, 4) for t in range(1, days + 1)]
    path.write_text("day,return\n" + "".join(f"{t},{y}\n" for t, y in enumerate(values, 1)))
    return values
