"""simulate.py FOLDER [SEED]: copies there each program of stan/, with data from its model."""

import json
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.integrate import odeint
from scipy.special import expit

Data = dict[str, Any]


def hidden_markov(rng: Generator) -> Data:
    state = np.cumsum(rng.random(150) < 0.1) % 2
    return {"n": 150, "y": rng.normal(3 * state - 1, 0.8 + 0.4 * state)}


def three_normals(rng: Generator) -> Data:
    return {"n": 300, "y": rng.normal(rng.choice([-4, 0, 3.5], 300, p=[0.3, 0.5, 0.2]), 0.9)}


def garch(rng: Generator) -> Data:
    y, spread = [0.0], 1.0
    for _ in range(300):
        spread = 0.15 + 0.2 * y[-1] ** 2 + 0.55 * spread
        y.append(np.sqrt(spread) * rng.standard_t(8))
    return {"n": 300, "y": y[1:]}


def epidemic(rng: Generator) -> Data:
    path = odeint(
        lambda y, _: [-1.6 * y[0] * y[1], (1.6 * y[0] - 0.5) * y[1]], [0.998, 0.002], np.arange(15)
    )
    y = rng.poisson(1000 * path[1:, 1] * rng.gamma(15, 1 / 15, 14))
    return {"n": 14, "day": np.arange(1, 15), "y": y}


def predators(rng: Generator) -> Data:
    path = odeint(
        lambda y, _: [(0.6 - 0.7 * y[1]) * y[0], (0.6 * y[0] - 0.8) * y[1]], [2, 0.3], np.arange(17)
    )
    return {"n": 16, "year": np.arange(1, 17), "y": rng.lognormal(np.log(path[1:]), 0.2)}


def growth_curve(rng: Generator) -> Data:
    age = np.linspace(5, 120, 30)
    return {"n": 30, "age": age, "y": rng.normal(200 * expit((age - 70) / 18), 8)}


def doses(rng: Generator) -> Data:
    subject, hour = np.repeat(np.arange(12), 7), np.tile([0.3, 1, 2, 4, 8, 12, 24], 12)
    out, gap, height = np.exp(rng.normal([-2.4, 0.3, 2.2], [0.2, 0.5, 0.15], (12, 3)))[subject].T
    y = rng.lognormal(np.log(height * -np.expm1(-gap * hour)) - out * hour, 0.15)
    return {"n": 84, "subjects": 12, "subject": subject + 1, "hour": hour, "y": y}


def latent_process(rng: Generator) -> Data:
    x = np.linspace(0, 10, 20)
    return {"n": 20, "x": x, "y": rng.poisson(np.exp(1.5 + np.sin(x)))}


def marginal_process(rng: Generator) -> Data:
    x = rng.uniform(0, 10, 25)
    return {"n": 25, "x": x, "y": rng.normal(np.sin(x), 0.3)}


def recaptures(rng: Generator) -> Data:
    counts = np.zeros((7, 8), int)
    for released in range(7):
        seen = 0.7 * 0.5 * (0.7 * 0.5) ** np.arange(7 - released)
        counts[released, released:] = rng.multinomial(80, [*seen, 1 - seen.sum()])
    return {"n": 7, "next_seen": counts}


def shy_animals(rng: Generator) -> Data:
    y = rng.binomial(8, expit(rng.normal(-1, 0.9, 100)))
    return {"caught": np.count_nonzero(y), "n": 200, "nights": 8, "y": y[y > 0]}


def occupancy(rng: Generator) -> Data:
    x = np.c_[np.ones(150), rng.normal(size=(150, 2))]
    y = rng.binomial(4, expit(x @ [-0.5, 0, -1])) * (rng.random(150) < expit(x @ [0.5, 1, 0]))
    x = x[np.argsort(y == 0, kind="stable")]
    return {"n": 150, "found": np.count_nonzero(y), "visits": 4, "x": x, "y": y[y > 0]}


def item_response(rng: Generator) -> Data:
    person, item = np.repeat(np.arange(1000), 6), rng.integers(15, size=6000)
    ability, difficulty = rng.normal(size=1000), rng.normal(size=15)
    odds = rng.lognormal(0, 0.4, 15)[item] * (ability[person] - difficulty[item])
    answers = {"person": person + 1, "item": item + 1, "y": rng.binomial(1, expit(odds))}
    return {"n": 6000, "people": 1000, "items": 15, **answers}


def two_factors(rng: Generator) -> Data:
    factors = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 120)
    y = rng.normal(np.repeat(factors, 4, axis=1) * rng.uniform(0.5, 1.5, 8), 0.7)
    return {"n": 120, "scatter": y.T @ y}


def factor_scores(rng: Generator) -> Data:
    scores = np.outer(rng.normal(size=150), rng.uniform(0.5, 2, 6))
    return {"n": 150, "k": 6, "y": rng.normal(2 + scores, 0.7)}


def volatility(rng: Generator) -> Data:
    h = [0.0]
    for _ in range(1200):
        h.append(0.95 * h[-1] + rng.normal(0, 0.3))
    return {"n": 1200, "y": rng.normal(0, np.exp(np.array(h[1:]) / 2))}


def league(rng: Generator) -> Data:
    home, skill = rng.integers(40, size=500), rng.normal(0, 0.6, 40)
    away = (home + rng.integers(1, 40, 500)) % 40
    y = rng.binomial(1, expit(0.3 + skill[home] - skill[away]))
    return {"n": 500, "teams": 40, "home": home + 1, "away": away + 1, "y": y}


def few_trials(rng: Generator) -> Data:
    error = rng.uniform(1, 2, 10)
    return {"n": 10, "error": error, "y": rng.normal(3, np.hypot(error, 0.7))}


def local_level(rng: Generator) -> Data:
    return {"n": 100, "y": rng.normal(np.cumsum(rng.normal(0.1, 0.25, 100)), 1)}


def floods(rng: Generator) -> Data:
    return {"n": 40, "y": 3 + (rng.exponential(size=40) ** -0.2 - 1) / 0.2}


def upper_quantile(rng: Generator) -> Data:
    x = np.c_[np.ones(100), rng.normal(1, 1, (100, 4))]
    return {"n": 100, "k": 5, "x": x, "y": x @ [1, 2, -1, 0, 0.5] + rng.standard_t(5, 100)}


def correlations(rng: Generator) -> Data:
    return {"n": 40, "k": 6, "y": rng.normal(size=(40, 6)) @ (np.eye(6) + 0.4) + 3}


def moving_average(rng: Generator) -> Data:
    noise = rng.normal(size=201)
    return {"n": 200, "y": noise[1:] + 0.5 * noise[:-1]}


def soft_constraint(rng: Generator) -> Data:
    side = np.arange(30)
    cell = np.arange(1, 901).reshape(30, 30)
    a, b = np.r_[cell[:-1].flat, cell[:, :-1].flat], np.r_[cell[1:].flat, cell[:, 1:].flat]
    exposure = np.exp(rng.uniform(2, 9, 900))
    risk = rng.normal(np.add.outer(np.sin(side / 4), np.cos(side / 6)).ravel() / 2, 0.3)
    counts = rng.poisson(exposure * np.exp(risk - 6))
    return {"n": 900, "m": len(a), "a": a, "b": b, "exposure": exposure, "y": counts}


def less_their_mean(rng: Generator) -> Data:
    return {"n": 25, "y": rng.binomial(40, expit(rng.normal(0, 0.3, 25)))}


def many_funnels(_: Generator) -> Data:
    return {"n": 40}


def wave(rng: Generator) -> Data:
    time = np.linspace(0, 12, 60)
    height = 2 * np.exp(-0.1 * time) * np.cos(1.3 * time)
    return {"n": 60, "time": time, "y": rng.normal(height, 0.3)}


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for program in sorted(Path(__file__).parent.glob("stan/*.stan")):
        simulate: Callable[[Generator], Data] = globals()[program.stem]
        data = simulate(np.random.default_rng(int(sys.argv[2]) if len(sys.argv) > 2 else 1))
        plain = {name: np.asarray(value).tolist() for name, value in data.items()}
        (folder / f"{program.stem}.json").write_text(json.dumps(plain))
        shutil.copy(program, folder)


if __name__ == "__main__":
    main()
