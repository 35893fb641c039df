"""The paper's claims, on short seeded runs. Tolerances allow four standard errors."""

import csv
import math
from xml.etree import ElementTree

import pytest
from programs import rows, run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper")
    run("paper", "--quick", "--output", path)
    return path


def claims(folder, start):
    found = {k: v for k, v in rows(folder / "claims.csv").items() if k.startswith(start)}
    assert found
    return found


def holds(claim, allowed, predicted=None):
    target = claim["predicted"] if predicted is None else predicted
    return abs(claim["measured"] - target) <= allowed + 4 * claim["standard_error"]


def test_every_figure_is_written(folder):
    figures = list(folder.glob("*.svg"))
    assert len(figures) == 6
    for figure in figures:
        ElementTree.parse(figure)
        assert figure.with_suffix(".csv").stat().st_size > 500


def test_the_step_scales_with_each_schemes_exponent(folder):
    exponents = {k.split(": ")[1]: v for k, v in claims(folder, "exponent").items()}
    for name in ["RWM", "MALA", "fMALA", "mOMA"]:
        assert holds(exponents[name], 0.03), name
    assert not holds(exponents["MALA"], 0.03, predicted=0.2)  # a scheme of lower order is caught
    assert exponents["gbOMA preset"]["measured"] < 0.2


def test_acceptance_and_efficiency_are_as_predicted(folder):
    for claim in claims(folder, "acceptance at the optimal l").values():
        assert holds(claim, 0.02)
    for claim in claims(folder, "double well d=1000: efficiency of fMALA at acceptance").values():
        assert holds(claim, 0.05)


def test_only_plain_fmala_fails_to_leave_the_origin(folder):
    for name, claim in claims(folder, "steps from the origin").items():
        if "fMALA" in name:
            assert math.isinf(claim["measured"]) == name.endswith(": fMALA")


def test_the_ergodicity_tables(folder):
    bounds = {"f": 1.5826, "m": 1.3714, "b": math.inf}
    with open(folder / "ergodicity.csv") as file:
        for row in csv.DictReader(file):
            beta, bound = float(row["beta"]), bounds[row["scheme"][0]]
            stable = beta < 2 or bound == math.inf or (beta == 2 and float(row["h"]) < bound)
            failure = "stuck" if row["adjusted"] == "yes" else "diverged"
            if beta > 1:
                assert row["returned" if stable else failure] == row["chains"], row
            else:
                assert row[failure] == "0", row
