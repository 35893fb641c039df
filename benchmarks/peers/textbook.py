"""Forty regressions from the manuals of lme4, nlme, mlmRev, MASS and glmmTMB."""

import csv
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Model:
    name: str
    package: str
    data: str
    family: str
    formula: str


def r_table(expression: str, path: Path) -> Path:
    """Has R write a data set, which is not in the repository."""
    if not path.exists():
        code = f"write.csv({expression}, commandArgs(TRUE), row.names = FALSE)"
        subprocess.run(["Rscript", "-e", code, path], check=True)
    return path


LINES = (HERE / "textbook.tsv").read_text().splitlines()
MODELS = {row["name"]: Model(**row) for row in csv.DictReader(LINES, delimiter="\t")}
