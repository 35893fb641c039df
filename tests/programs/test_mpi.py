"""Chains over MPI ranks on this machine."""

import subprocess

import pytest
from programs import BUILD, command, draws_of


def mpirun(ranks, *arguments, fault=None):
    local = ["--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader"]
    if fault:
        local += ["-x", f"LD_PRELOAD={BUILD}/tests/libmpi_faults.so", "-x", f"FMALA_FAULT={fault}"]
    line = ["mpirun", *local, "-n", str(ranks), *command("mpi_chains", *arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=120)


def test_any_layout_gives_the_same_draws_and_summary(tmp_path):
    single = mpirun(1, tmp_path / "single", 1)
    assert single.returncode == 0 and "x[3]" in single.stdout, single.stderr
    assert len(draws_of(tmp_path / "single")) == 8
    for ranks, threads in [(2, 2), (3, 1), (9, 1)]:
        assert mpirun(ranks, tmp_path / str(ranks), threads).stdout == single.stdout
        assert draws_of(tmp_path / str(ranks)) == draws_of(tmp_path / "single")


def test_a_refusal_on_one_rank_ends_all_before_any_writes(tmp_path):
    (tmp_path / "chain_2.csv").write_text("earlier")
    done = mpirun(3, tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("rank 1 failed") == done.stderr.count("already exists") == 3
    assert [file.name for file in tmp_path.iterdir()] == ["chain_2.csv"]


def test_an_error_while_sampling_ends_all_with_its_message(tmp_path):
    (tmp_path / "chain_3_config.json").mkdir()
    done = mpirun(3, tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("rank 2 failed: fmala: cannot replace") == 3


def test_no_thread_is_started_if_mpi_allows_none(tmp_path):
    single = mpirun(2, tmp_path / "single", 2, fault="single")
    assert single.returncode == 0, single.stderr
    assert single.stdout == mpirun(2, tmp_path / "funneled", 2).stdout


@pytest.mark.parametrize(("fault", "cause"), [("error code", "MPI_Bcast"), ("garbled", "damaged")])
def test_a_failure_while_gathering_ends_all_with_its_message(fault, cause):
    done = mpirun(3, fault=fault)
    assert done.returncode != 0
    assert done.stderr.count("rank 1 failed") == done.stderr.count(cause) == 3
