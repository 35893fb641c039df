"""Compiles programs against the headers, as a user would."""

import subprocess
from functools import cache

from programs import ROOT

INCLUDE = ROOT / "include"
SOURCES = ROOT / "tests/packaging/sources"


def attempt(*line, **options):
    return subprocess.run([*map(str, line)], capture_output=True, text=True, **options)


def call(*line, **options):
    done = attempt(*line, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def flags():
    eigen = call("pkg-config", "--cflags", "eigen3").replace("-I", "-isystem").split()
    return ["-std=c++20", f"-I{INCLUDE}", *eigen]


def errors_of(program, *extra, compiler="clang++"):
    """What the compiler says of a program that it must refuse."""
    done = attempt(compiler, *flags(), *extra, "-fsyntax-only", "-xc++", "-", input=program)
    assert done.returncode != 0
    return done.stderr
