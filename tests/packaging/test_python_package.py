"""The wheel of ./run package, installed outside the checkout."""

import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from compiling import call
from programs import CURRENT, ROOT, WHEELS, rows

ALL_BUILDS = "FMALA_ALL_INSTALLS" in os.environ
TABLE = ROOT / "tests/fixtures/inputs/formulas/outcomes.csv"
pytestmark = pytest.mark.skipif(not WHEELS, reason="./run package has not been run")


def installed(folder, *package):
    call(sys.executable, "-m", "venv", folder)
    call(folder / "bin/pip", "install", "--no-compile", *package)
    return folder / "bin"


def check_a_fit(command, folder, **options):
    line = ["--data", TABLE, "--formula", "yn ~ I(x / 0.5)", "--family", "binomial"]
    line += ["--chains", "1", "--warmup", "200", "--draws", "400", "--output", folder / "out"]
    subprocess.run([*command, "fit", *line], check=True, cwd=folder, **options)
    slope = rows(folder / "out/summary.csv")["beta_I(x/0.5)"]
    assert abs(slope["mean"] - 0.8) < slope["sd"] / 2  # R's glm gives 0.8


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return installed(tmp_path_factory.mktemp("venv"), "--only-binary=:all:", WHEELS[0])


def test_the_wheel_brings_the_command_and_needs_no_compiler(programs, tmp_path):
    names = zipfile.ZipFile(WHEELS[0]).namelist()
    assert "abi3-manylinux" in WHEELS[0].name and "fmala/py.typed" in names
    notices = zipfile.ZipFile(WHEELS[0]).read(next(n for n in names if n.endswith("NOTICES")))
    assert b"Mozilla Public License" in notices and b"Wenzel Jakob" in notices
    check_a_fit([programs / "fmala"], tmp_path, env={"PATH": ""})
    code = "import fmala; print(fmala.load('out/fit.fmala').loo())"
    assert "elpd" in subprocess.check_output(
        [programs / "python", "-c", code], cwd=tmp_path, text=True
    )


if platform.machine() == "x86_64":

    @pytest.mark.skipif(not shutil.which("micromamba"), reason="there is no micromamba")
    def test_the_wheel_suits_an_old_system_and_names_no_folder_of_this_one(programs):
        assert int(re.findall(r"manylinux_2_(\d+)", WHEELS[0].name)[0]) <= 28
        assert "PATH" not in call("readelf", "-d", *programs.parent.rglob("fmala/*.so"))

    @pytest.mark.parametrize(("processor", "build"), [("Nehalem", "baseline"), ("Haswell", "avx2")])
    def test_an_older_processor_gets_a_build_that_it_can_run(programs, tmp_path, processor, build):
        python = ["qemu-x86_64", "-cpu", processor, programs / "python"]
        code = "import fmala, fmala._processor as p; print(p.avx2, p.avx512, fmala.instruction_set)"
        avx2, avx512, chosen = subprocess.check_output([*python, "-c", code], text=True).split()
        assert (avx2, avx512) == (str(build == "avx2"), "False")
        assert chosen == (build if ALL_BUILDS else "baseline")
        if chosen == build:
            check_a_fit([*python, "-m", "fmala"], tmp_path)
        forced = os.environ | {"FMALA_INSTRUCTION_SET": "avx512"}
        refused = subprocess.run([*python, "-c", code], env=forced, capture_output=True, text=True)
        assert f"here it can be {chosen}" in refused.stderr
        assert ("fmala/_core_avx512.abi3.so" in zipfile.ZipFile(WHEELS[0]).namelist()) == ALL_BUILDS


@pytest.mark.skipif(not CURRENT.exists(), reason="there is no Python 3.12")
def test_the_packages_own_tests_pass(tmp_path):
    call(CURRENT, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", WHEELS[0])
    line = [CURRENT, "-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "bindings/python/tests"]
    own = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "MPLBACKEND": "agg"}
    subprocess.run(line, check=True, cwd=tmp_path, env=own)


if ALL_BUILDS:

    def test_it_installs_from_a_git_url(tmp_path):
        one_build = "--config-settings=cmake.define.FMALA_BUILDS=baseline"
        programs = installed(tmp_path / "venv", one_build, f"git+file://{ROOT}")
        check_a_fit([programs / "fmala"], tmp_path)
