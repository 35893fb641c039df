import numpy as np
import pandas as pd
import pytest

import fmala


@pytest.fixture(scope="session")
def visits():
    rng, n = np.random.default_rng(1), 120
    table = pd.DataFrame({"dose": rng.normal(size=n).round(3), "clinic": np.arange(n) % 8 + 1})
    table["arm"] = rng.choice(["placebo", "drug", "both"], n)
    table["days"] = rng.integers(5, 20, n)
    table["eta"] = 0.5 * table.dose + rng.normal(0, 0.5, 8)[table.clinic - 1]
    table["cases"] = rng.poisson(table.days * np.exp(table.eta - 1))
    table["score"] = (table.eta + rng.normal(size=n)).round(3)
    return table


@pytest.fixture(scope="session")
def counts(visits):
    formula = "cases ~ dose + arm + offset(log(days)) + (1 | clinic)"
    return fmala.fit(formula, visits, family="poisson", priors={"sd": "normal(0, 1)"}, seed=2)
