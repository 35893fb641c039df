"""R's tarball from ./run package, installed outside the checkout."""

import os
import re
import subprocess

import pytest
from manual import blocks, pages_with, run_commands_and_cpp
from programs import ROOT, rows, run

TARBALLS = list((ROOT / "build/dist").glob("fmala_*.tar.gz"))
RUNS = ROOT / "tests/fixtures/runs"
pytestmark = pytest.mark.skipif(not TARBALLS, reason="./run package has not been run")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """R CMD check installs it there, and runs its examples and its own tests."""
    folder = tmp_path_factory.mktemp("check")
    (folder / "profile").write_text("options(repos = character())\n")  # so that it asks no server
    # The package and Stan's programs then take a third less time to compile.
    (folder / "Makevars").write_text("".join(f"CXX{year}FLAGS = -O1\n" for year in (14, 17, 20)))
    (folder / "web/packages").mkdir(parents=True)  # an empty list of orphans, in CRAN's place
    empty = "saveRDS(cbind(Package = 'a', Maintainer = 'b')[0, ], 'web/packages/packages.rds')"
    subprocess.run(["Rscript", "-e", empty], cwd=folder, check=True)
    own = os.environ | {
        "R_CRAN_WEB": folder.as_uri(),
        "_R_CHECK_CRAN_INCOMING_REMOTE_": "false",
        "_R_CHECK_SYSTEM_CLOCK_": "false",
        "_R_CHECK_FORCE_SUGGESTS_": "false",  # Debian has no marginaleffects
        "R_PROFILE_USER": f"{folder}/profile",
        "R_MAKEVARS_USER": f"{folder}/Makevars",
    }
    subprocess.run(
        ["R", "CMD", "check", "--as-cran", "--no-manual", TARBALLS[0]], cwd=folder, env=own
    )
    return folder / "fmala.Rcheck"


def rscript(library, code, folder):
    (folder / "script.R").write_text(code)
    own = os.environ | {"R_LIBS": str(library), "R_MAKEVARS_USER": f"{library.parent}/Makevars"}
    subprocess.run(["Rscript", "script.R"], check=True, cwd=folder, env=own)


def test_r_cmd_check_notes_only_its_size_and_a_missing_suggestion(library):
    log = (library / "00check.log").read_text()
    assert re.search("^Status: (OK|[0-9]+ NOTEs?)$", log, re.M), log
    noted = set(re.findall(r"checking (.*) \.\.\. NOTE", log))
    assert noted <= {"package dependencies", "installed package size"}, log
    assert "stderr" not in log and "Mozilla" in (library / "fmala/COPYRIGHTS").read_text()
    assert "no visible" not in log and "FAIL 0" in (library / "tests/testthat.Rout").read_text()


def test_the_command_gives_the_same_answers(library, tmp_path):
    formula = "score ~ log(dose + 9) + factor(area %% 2) + (1 | clinic)"
    run("regression", "--data", RUNS / "visits.csv", "--formula", formula, "--output", tmp_path)
    code = f"fit <- fmala::fmala({formula}, read.csv('{RUNS}/visits.csv'))\n"
    rscript(library, code + "write.csv(summary(fit, all = TRUE)$table, 'r.csv', na = '')", tmp_path)
    ours, theirs = rows(tmp_path / "r.csv"), rows(tmp_path / "summary.csv")
    assert len(ours) == len(theirs) and list(ours)[:2] == list(theirs)[:2]
    # The two are compiled with other flags, so their chains may part.
    for a, b in zip(ours.values(), theirs.values(), strict=True):
        assert abs(a["mean"] - b["mean"]) < 4 * (a["mcse_mean"] + b["mcse_mean"])


@pytest.mark.parametrize("page", pages_with("r"), ids=lambda page: page.stem)
def test_the_manuals_examples_run(library, tmp_path, page):
    code = "\n".join(blocks(page, "r"))
    if "fmala" not in code:  # it reads the files of an earlier example
        run_commands_and_cpp(page, tmp_path)
    else:
        (tmp_path / "examples").symlink_to(ROOT / "examples")
    if "sample_stan" in code:  # Debian's BH is empty
        code = f"rstan::rstan_options(boost_lib = '/usr/include')\n{code}"
    elif "fmala" in code:
        code += "\nstopifnot(length(summary(fit)$warnings) == 0)"
    rscript(library, code, tmp_path)


def test_a_fit_that_an_earlier_release_stored_is_read(library, tmp_path):
    code = f"""library(fmala)
    stored <- readRDS("{ROOT}/tests/fixtures/fits/regression.rds")
    stopifnot(all.equal(fitted(stored$fit, stored$new), stored$fitted))
    stopifnot(all.equal(coef(stored$fit), stored$coef))"""
    rscript(library, code, tmp_path)


def test_a_stored_fit_of_a_stan_program_is_read(library, tmp_path):
    code = f"""library(fmala)
    stored <- readRDS("{ROOT}/tests/fixtures/fits/stan_program.rds")
    stopifnot(identical(as.array(stored$fit), stored$draws))
    stopifnot(all.equal(summary(stored$fit)$table$mean, unname(apply(stored$draws, 3, mean))))"""
    rscript(library, code, tmp_path)


def test_stored_wider_models_predict_as_they_did(library, tmp_path):
    code = f"""library(fmala)
    stored <- readRDS("{ROOT}/tests/fixtures/fits/wider.rds")
    now <- lapply(stored$fits, posterior_linpred, newdata = stored$rows)
    stopifnot(length(now) == 6, all.equal(now, stored$eta))"""
    rscript(library, code, tmp_path)


@pytest.mark.parametrize("name", ["workspace_left", "workspace_kept"])
def test_a_stored_fit_predicts_from_what_it_learned(library, tmp_path, name):
    code = f"""library(fmala)
    stored <- readRDS("{ROOT}/tests/fixtures/fits/{name}.rds")
    new <- function(k) droplevels(stored$rows[[k]][3:2, ])
    eta <- function(k) posterior_linpred(stored$fits[[k]], newdata = new(k))
    for (power in 3:2) {{  # the first formula reads it, and it was 2
      for (k in 1:3) stopifnot(all.equal(eta(k), stored$eta[[k]][, 3:2]))
    }}
    stopifnot(max(fitted(stored$fits$share)) < 1)
    stopifnot(nobs(update(stored$fits$chosen, . ~ dose)) == nrow(stored$rows[[2]]))"""
    rscript(library, code, tmp_path)


if "FMALA_ALL_INSTALLS" in os.environ:

    def test_it_installs_from_a_git_url(tmp_path):
        code = f"""remotes::install_git("file://{ROOT}", subdir = "bindings/r", upgrade = "never")
        stopifnot(nobs(fmala::fmala(dist ~ speed, cars)) == 50)"""
        rscript(tmp_path, code, tmp_path)
