"""Generated formulas span the same columns as R's model.matrix gives them."""

import random
import subprocess

import numpy as np
from programs import BUILD

ROWS = 200
KNOWN = ["x + (z - x)", "x + z + -z", "-x*z + w", "0 + x:z + x:f", "f:g", "x - (0 + z)", "f/g/x"]
KNOWN += ["0 + I(x > 2):z", "f * I(x <= z & w != 0 | z == 1)", "(x >= 0) + I(2 * (z < w + 1))"]
KNOWN += [".", ". - f - x", ".^2", "0 + . * g"]
KNOWN += ["poly(x, 3) * f", "0 + poly(x, 2) + poly(z / 2, 1):g"]
R_SCRIPT = """
    table <- read.csv(commandArgs(TRUE), stringsAsFactors = TRUE)
    for (text in readLines("stdin"))
        cat(sprintf("%.17g", model.matrix(as.formula(text), table)), "\\n")
"""


def generated(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice("xzwfgh")
    left, right = generated(rng, depth - 1), generated(rng, depth - 1)
    form = rng.choice(["{} + {}"] * 3 + ["{} - {}", "{}:{}", "{}*{}", "{}/{}", "{} + -{}"])
    return rng.choice(["{}", "({})"]).format(form.format(left, right))


def matrices(command, formulas):
    text = "".join(f"y ~ {formula}\n" for formula in formulas)
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return [np.array(line.split(), float).reshape(-1, ROWS) for line in done.stdout.splitlines()]


def rank(columns):
    return np.linalg.matrix_rank(columns) if len(columns) else 0


def test_formulas_span_what_they_do_in_r(tmp_path):
    rng = random.Random(1)
    table = tmp_path / "table.csv"
    cells = [range(-9, 10)] * 4 + ["ab", "pqr", "uv"]
    lines = [",".join(str(rng.choice(among)) for among in cells) for _ in range(ROWS)]
    table.write_text("\n".join(["y,x,z,w,f,g,h", *lines, ""]))
    forms = ["{}", "{}", "0 + {}", "{} - 1", "-{}"]
    formulas = KNOWN + [rng.choice(forms).format(generated(rng, 3)) for _ in range(400)]
    ours = matrices([BUILD / "tests/print_design", table], formulas)
    theirs = matrices(["Rscript", "-e", R_SCRIPT, table], formulas)
    differing = [
        formula
        for formula, a, b in zip(formulas, ours, theirs, strict=True)
        if not len(a) == rank(a) == rank(b) == rank(np.vstack([a, b]))
    ]
    assert differing == []
