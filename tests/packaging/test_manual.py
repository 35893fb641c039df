"""Every example in the manual runs. Those in R run beside the tests of its package."""

import os
import re
import sys

import pytest
from compiling import call
from manual import (
    BUILD,
    PAGES,
    ROOT,
    blocks,
    installs,
    is_from_a_program,
    pages_with,
    run_commands_and_cpp,
    shell,
)
from programs import CURRENT, WHEELS


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=[page.stem for page in pages])


def prose(page):
    return re.sub("```.*?```", "", page.read_text(), flags=re.S)


@each(PAGES)
def test_each_block_is_in_a_language_that_is_run_or_is_only_shown(page):
    known = blocks(page, "bash", "cmake", "cpp", "python", "r", "text", "mermaid")
    assert len(known) == page.read_text().count("```") / 2


@each(PAGES)
def test_each_link_leads_somewhere_and_the_front_page_to_all(page):
    for file, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", prose(page)):
        other = page.parent / file if file else page
        assert other.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", prose(other).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings]
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in prose(PAGES[0])


@pytest.fixture(scope="module")
def with_package(tmp_path_factory):
    if not (WHEELS and CURRENT.exists()):
        pytest.skip("./run test has not built the wheel, or there is no Python 3.12")
    site = tmp_path_factory.mktemp("site")
    call(CURRENT, "-m", "pip", "install", "--no-deps", "--target", site, WHEELS[0])
    return os.environ | {"PYTHONPATH": str(site), "MPLBACKEND": "agg"}


@each(pages_with("bash", "cpp", "python"))
def test_the_examples_run_and_their_chains_converge(page, tmp_path, request):
    said = run_commands_and_cpp(page, tmp_path)
    if code := "\n".join(blocks(page, "python")):
        if "fmala.fit(" in code:
            code += "assert fit.warnings == []\n"
        (tmp_path / "page.py").write_text(code)
        said += shell(f"{CURRENT} page.py", tmp_path, request.getfixturevalue("with_package"))
    assert not re.search("Warning: |ConvergenceWarning", re.sub(r"\w+(?<!nce)Warning", "", said))


@each(pages_with("cpp"))
def test_a_whole_program_is_one_of_those_that_other_tests_run(page):
    programs = [file.read_text() for file in ROOT.glob("examples/*/main.cpp")]
    for code in filter(is_from_a_program, blocks(page, "cpp")):
        if "int main(" in code:
            assert code in programs
        else:  # some of its lines
            assert any(all(line in own for line in code.splitlines()) for own in programs), code


def test_each_block_of_cmake_finds_the_installed_library(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "installed")
    (tmp_path / "main.cpp").write_text("int main() {}\n")
    start = "cmake_minimum_required(VERSION 3.21)\nproject(app CXX)\nadd_executable(app main.cpp)\n"
    for code in {code for page in PAGES for code in blocks(page, "cmake")}:
        (tmp_path / "CMakeLists.txt").write_text(start + code)
        call("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/installed", cwd=tmp_path)


if "FMALA_ALL_INSTALLS" in os.environ:

    def test_the_steps_of_installing_work_in_a_fresh_clone(tmp_path):
        call("git", "clone", ROOT, tmp_path / "clone")
        call(sys.executable, "-m", "venv", tmp_path / "venv")
        (tmp_path / "R").mkdir()
        path = f"{tmp_path}/.local/bin:{tmp_path}/venv/bin:{os.environ['PATH']}"
        own = os.environ | {"HOME": str(tmp_path), "R_LIBS": f"{tmp_path}/R", "PATH": path}
        steps = [code for page in PAGES for code in filter(installs, blocks(page, "bash"))]
        lines = [line.split("#")[0].strip() for code in steps for line in code.splitlines()]
        for step in dict.fromkeys(part for line in lines for part in line.split(" && ")):
            if step != "./run test":  # which is running this
                shell(step, tmp_path / "clone", own)
        assert "sd_clinic" in shell("fmala fit --chains 2", tmp_path, own)
        shell("python -c 'import fmala, stanli' && Rscript -e 'library(fmala)'", tmp_path, own)
