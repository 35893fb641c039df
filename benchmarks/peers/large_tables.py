"""Made-up tables of the shapes that are hard at a large size, with their true parameters."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
DATA = Path(os.environ.get("FMALA_DATA_DIR", "."))
RATINGS = {"beta_x": 0.3, "sd_user": 0.5, "sd_item": 0.7}
FIELD = {"sigma": 0.5, "sd_spde": 1, "range_spde": 0.3}
MAP = {"sd_bym2_area": 0.7, "mix_bym2_area": 0.6, "phi_bym2_area": 0.8}


def successes(eta: Array, rng: np.random.Generator) -> NDArray[np.int64]:
    return (rng.logistic(size=len(eta)) < eta).astype(np.int64)


def ratings(rows: int, binary: bool = False) -> pd.DataFrame:
    """A user has 20 on average and an item 100, and some items are far more popular."""
    rng = np.random.default_rng(1)
    users = rng.normal(0, RATINGS["sd_user"], rows // 20)
    items = rng.normal(0, RATINGS["sd_item"], rows // 100)
    user = rng.integers(len(users), size=rows)
    item = (len(items) * rng.random(rows) ** 2).astype(int)
    x = rng.normal(size=rows).round(3)
    eta = RATINGS["beta_x"] * x + users[user] + items[item]
    y = successes(eta - 0.5, rng) if binary else rng.normal(3 + eta).round(3)
    return pd.DataFrame({"y": y, "x": x, "user": user, "item": item})


def curves() -> pd.DataFrame:
    """Every second one of twenty predictors has an effect."""
    rng = np.random.default_rng(1)
    x = rng.random((2000, 20)).round(3)
    table = pd.DataFrame(x, columns=[f"x{k}" for k in range(1, 21)])
    return table.assign(y=successes(0.6 * np.sin(2 * np.pi * x[:, ::2]).sum(axis=1), rng))


def few_sites() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    x, east, north = rng.random((3, 70)).round(3)
    y = rng.poisson(np.exp(1.5 + np.sin(3 * x) + np.sin(5 * east) * np.cos(4 * north)))
    return pd.DataFrame({"y": y, "x": x, "east": east, "north": north})


def field(sites: int, clustered: bool) -> pd.DataFrame:
    """A sum of random waves from the spectrum of Matern's covariance of smoothness 1."""
    rng, waves = np.random.default_rng(1), 2000
    places = rng.random((sites, 2))
    if clustered:
        places = places[rng.integers(12, size=sites)] + rng.normal(0, 0.02, (sites, 2))
    spread = np.sqrt(8 / rng.chisquare(2, (waves, 1))) / FIELD["range_spde"]
    phases = places @ (spread * rng.normal(size=(waves, 2))).T + rng.uniform(0, 2 * np.pi, waves)
    y = rng.normal(np.sqrt(2 / waves) * np.cos(phases).sum(axis=1), FIELD["sigma"])
    return pd.DataFrame({"y": y, "east": places[:, 0], "north": places[:, 1]}).round(4)


def map_over_time(times: int) -> pd.DataFrame:
    """On the tracts of New York, with their exposures."""
    rng, tracts = np.random.default_rng(1), pd.read_csv(DATA / "nyc_traffic.csv")
    one, other = pd.read_csv(DATA / "nyc_traffic_edges.csv").to_numpy().T - 1
    laplacian = np.zeros((len(tracts), len(tracts)))
    laplacian[one, other] = laplacian[other, one] = -1
    values, vectors = np.linalg.eigh(laplacian - np.diag(laplacian.sum(axis=1)))
    root = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])
    variances = (root**2).sum(axis=1)
    root /= np.exp(np.log(variances[variances > 1e-9]).mean() / 2)
    sd, mix, phi = MAP.values()
    smooth = rng.normal(size=(times, root.shape[1])) @ root.T
    effects = sd * rng.normal(np.sqrt(mix) * smooth, np.sqrt(1 - mix))
    for t in range(1, times):
        effects[t] = phi * effects[t - 1] + np.sqrt(1 - phi**2) * effects[t]
    table = pd.concat([tracts.assign(t=t + 1, area=tracts.id) for t in range(times)])
    table["e"] = (table.exposure / table.exposure.mean()).round(4)
    return table[["area", "t", "e"]].assign(y=rng.poisson(table.e * np.exp(1 + effects.ravel())))
