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
KNOWN += ["x %in% f", "g + (f + z) %in% g", "x %in% (f + g) + h", 'I(g %in% c("p", "r")):x']
KNOWN += ['I(!(x > 0) & f == "a")', 'I(g != "q") * z', "I(x %in% -2:3)", "I(x %% 4) + I(z %/% 3)"]
KNOWN += ["0 + sin(2 * pi * x / 7) + cos(x)", "0 + log(x + 10, 2) + log(base = 3, x = z + 10):w"]
KNOWN += [
    "0 + I((x - mean(x)) / sd(z) + min(w) + max(w) * median(z))",
    "0 + scale(x, scale = FALSE)",
]
KNOWN += ["0 + I(scale(x, center = FALSE) + z)", "0 + poly(x, degree = 2, raw = TRUE)"]
KNOWN += ["interaction(f, g)", 'relevel(g, ref = "q") * x', "ordered(g) + as.factor(w %% 2)"]
KNOWN += ["0 + ifelse(x > 0, z, pmax(w, 2))", "0 + round(x / 4) + as.numeric(factor(g))"]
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
