"""The regression program, from its command line to its files."""

import csv
import math
import random
import subprocess
import xml.etree.ElementTree as ET

import arviz
import pytest
from manual import blocks
from programs import CURRENT, ROOT, data, draws_of, rows, run
from test_posteriors import disagreements, sampled

SHORT = ["--chains", 2, "--warmup", 200, "--draws", 300]
REFERENCES = [line.split(" ", 2) for line in (ROOT / "tests/reference/latent/models.txt").open()]


def fitted(folder, header, table, formula, *arguments, **options):
    with open(folder / "table.csv", "w", newline="") as file:
        csv.writer(file).writerows([header, *table])
    line = ["--data", folder / "table.csv", "--formula", formula, "--output", folder / "out"]
    return run("regression", *line, *(arguments or SHORT), "--overwrite", **options)


def simulated(unit=1.0, origin=0.0):
    noise = random.Random(1)
    points = [(noise.gauss(0, 1), noise.gauss(0, 0.5), i % 6) for i in range(90)]
    return [[2 + x + g / 3 + e, origin + unit * x, "abcdef"[g]] for x, e, g in points]


def reference_table(name, folder):
    sources = dict(map(str.split, (ROOT / "tests/reference/latent/r_tables.txt").open()))
    if name in sources:
        code = f"write.csv({sources[name]}, 'table.csv', row.names = FALSE)"
        subprocess.run(["Rscript", "-e", code], check=True, cwd=folder)
        return folder / "table.csv"
    simulated = ROOT / f"tests/reference/latent/{name}_table.csv"
    return simulated if simulated.exists() else data(f"{name}.csv")


def texts_of(figure):
    return [node.text for node in ET.parse(figure).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(("name", "family", "formula"), REFERENCES, ids=[r[0] for r in REFERENCES])
def test_a_reference_posterior_agrees_and_gives_no_warning(tmp_path, name, family, formula):
    line = ["--data", reference_table(name, tmp_path), "--family", family, "--formula", formula]
    line += ["--graph", line[1].with_stem(f"{line[1].stem}_edges")] if "bym2" in formula else []
    summary = sampled(tmp_path, "regression", *line)
    assert disagreements(summary, f"latent/{name}.csv") == []
    if "matern" in formula:
        assert {"Posterior mean of the field", "row", "column"} <= {*texts_of(tmp_path / "map.svg")}


def test_with_no_options_it_recovers_a_simulation_and_forecasts(tmp_path):
    summary = sampled(tmp_path, "regression")
    for name, truth in {"beta_dose": 0.01, "beta_programme_yes": -0.25}.items():
        assert abs(summary[name]["mean"] - truth) < 3 * summary[name]["sd"]
    assert summary["eta[84]"]["sd"] > 2 * summary["eta[60]"]["sd"]
    predictions = rows(tmp_path / "predictions.csv").values()
    seen = [p["q05"] <= p["observed"] <= p["q95"] for p in predictions if p["observed"] >= 0]
    assert len(predictions) == 1008 and len(seen) == 864 and 0.87 < sum(seen) / 864 < 0.98
    assert {"rw2(month)", "seasonal(month)"} <= {*texts_of(tmp_path / "time.svg")}
    assert "beta_dose" in texts_of(tmp_path / "coefficients.svg")
    assert "observed" in texts_of(tmp_path / "predictive_check.svg")


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1e9, 0), (1, 2000)])
def test_a_predictor_in_any_unit_gives_the_same_answer(tmp_path, unit, origin):
    formula = "y ~ x + (1 | g)" if origin else "y ~ x + (x | g)"
    summaries = []
    for table in (simulated(), simulated(unit, origin)):
        fitted(tmp_path, "yxg", table, formula)
        summaries.append(rows(tmp_path / "out/summary.csv"))
    for name in {"beta_x", "sd_g_x", "sigma", "sd_g", "eta[1]"} & {*summaries[0]}:
        plain, other = (summary[name] for summary in summaries)
        per = unit if name.endswith("_x") else 1
        error = math.hypot(plain["mcse_mean"], per * other["mcse_mean"])
        assert abs(per * other["mean"] - plain["mean"]) < 4 * error


def test_a_prior_is_replaced_and_printed(tmp_path):
    priors = ["--prior", "beta_x ~ normal(-3, 0.001)", "--prior", "sd=uniform(4, 5)"]
    printed = fitted(tmp_path, "yxg", simulated(), "y ~ x + (1 | g)", *SHORT, *priors).stdout
    assert "beta_x ~ normal(-3, 0.001)" in printed and "sigma ~ exponential(" in printed
    summary = rows(tmp_path / "out/summary.csv")
    assert abs(summary["beta_x"]["mean"] + 3) < 0.005 and 4 < summary["sd_g"]["q05"] < 5
    for prior, message in [("sigam ~ normal(0, 1)", "'sigma'?"), ("sigma ~ normal(1)", "none of")]:
        done = fitted(tmp_path, "yxg", simulated(), "y ~ x", "--prior", prior, status=1)
        assert message in done.stderr


def test_loo_reads_the_log_likelihood(tmp_path):
    table = [["NA", 0, "a"], *simulated()]
    fitted(tmp_path, "yxg", table, "y ~ x + (1 | g)", *SHORT, "--log-lik")
    draws = arviz.from_cmdstan([str(file) for file in sorted(tmp_path.glob("out/chain_?.csv"))])
    loo = arviz.loo(draws)
    assert loo.n_data_points == 90 and 5 < loo.p_loo < 11
    assert abs(loo.elpd_loo / 90 + math.log(0.5 * math.sqrt(2 * math.pi * math.e))) < 0.25


def test_the_current_arviz_reads_it_as_the_manual_says(tmp_path):
    if not CURRENT.exists():
        pytest.skip("the current ArviZ needs Python 3.12")
    fitted(tmp_path, "yxg", simulated(), "y ~ x + (1 | g)", *SHORT, "--log-lik")
    manual = blocks(ROOT / "docs/start/regression.md", "python")[0].replace("weights", "out")
    script = manual + "print(loo.n_data_points, loo.p, len(arviz.summary(data)))"
    printed = subprocess.check_output([CURRENT, "-c", script], cwd=tmp_path, text=True)
    points, parameters, summarised = map(float, printed.split()[-3:])
    assert points == 90 and 5 < parameters < 11 and summarised == 14


def test_names_stay_text(tmp_path):
    name, levels = '=1+1, "<b>" & é', ["@a", "b,c", "</svg>", "d\ne", "d e", "-1"]
    table = [[y, x, levels["abcdef".index(g)]] for y, x, g in simulated()]
    fitted(tmp_path, ["y", name, "f g"], table, f"y ~ `{name}` + `f g` + (0 + `{name}` | `f g`)")
    names = list(rows(tmp_path / "out/summary.csv"))
    assert {f"beta_{name}", "beta_f g_</svg>", f"r_f g_{name}[b,c]"} <= {*names}
    assert all(own[0].isalpha() for own in names)
    assert f"beta_{name}" in texts_of(tmp_path / "out/coefficients.svg")
    assert len(arviz.from_cmdstan(str(tmp_path / "out/chain_1.csv")).posterior) == 19


def test_a_map_has_islands_parts_and_areas_with_no_row(tmp_path):
    (tmp_path / "graph.csv").write_text("from,to\na,b\nb,New Town\nNew Town,c\nd,e\n")
    line = [*SHORT, "--graph", tmp_path / "graph.csv"]
    done = fitted(tmp_path, "yxg", simulated(), "y ~ x + bym2(g)", *line)
    assert "island: 'f'" in done.stderr and "connected parts: 2; islands: 1" in done.stdout
    summary = rows(tmp_path / "out/summary.csv")
    assert summary["bym2_g[New Town]"]["sd"] > summary["bym2_g[b]"]["sd"]


def test_bad_input_leaves_earlier_results_alone_and_a_run_resumes(tmp_path):
    fitted(tmp_path, "yxg", simulated(), "y ~ x + (1 | g)")
    before = {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    whole = draws_of(tmp_path / "out")
    for formula, message in [("y ~ x + z", "no column"), ("y ~ (1 | I(0 * x))", "one level")]:
        assert message in fitted(tmp_path, "yxg", simulated(), formula, status=1).stderr
    assert before == {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}

    fitted(tmp_path, "yxg", simulated(), "y ~ x + (1 | g)", *SHORT[:-1], 100)
    line = ["--data", tmp_path / "table.csv", "--output", tmp_path / "out", *SHORT, "--resume"]
    changed = ["--formula", "y ~ x + (1 | g)", "--prior", "sigma ~ normal(0, 1)"]
    assert "another model" in run("regression", *line, *changed, status=1).stderr
    run("regression", *line, *changed[:2])
    assert draws_of(tmp_path / "out") == whole


def test_by_default_a_run_goes_on_until_it_has_converged(tmp_path):
    noise = random.Random(3)
    effects = [noise.gauss(0, 3) for _ in range(150)]
    table = [[int(noise.gauss(effects[k // 2], 1.7) > 0), k // 2] for k in range(300)]
    slow = ["--family", "binomial", "--sampler", "mala", "--chains", 2]
    printed = fitted(tmp_path, "yg", table, "y ~ (1 | g)", *slow).stdout
    draws = int(printed.split("The run went on to ")[1].split()[0])
    assert "up to 32000" in printed and "Warning" not in printed and draws in (4000, 8000, 16000)
    whole = draws_of(tmp_path / "out")
    printed = fitted(tmp_path, "yg", table, "y ~ (1 | g)", *slow, "--draws", draws // 2).stdout
    assert "Warning" in printed and "went on" not in printed
    line = ["--data", tmp_path / "table.csv", "--formula", "y ~ (1 | g)", *slow]
    run("regression", *line, "--output", tmp_path / "out", "--resume")
    assert draws_of(tmp_path / "out") == whole


@pytest.mark.parametrize("term", ["(1 | area)", "bym2(area)"])
def test_an_effect_for_each_gaussian_row_mixes(tmp_path, term):
    noise = random.Random(2)
    table = [[math.sin(k / 9) + noise.gauss(0, 0.7), k] for k in range(1, 121)]
    (tmp_path / "graph.csv").write_text(
        "from,to\n" + "".join(f"{k},{k + 1}\n" for k in range(1, 120))
    )
    graph = ["--graph", tmp_path / "graph.csv"] if "bym2" in term else []
    printed = fitted(tmp_path, ["y", "area"], table, f"y ~ {term}", "--draws", 2000, *graph).stdout
    assert (
        "Warning" not in printed and rows(tmp_path / "out/summary.csv")["sigma"]["ess_bulk"] > 2000
    )


def test_a_rare_outcome_is_predicted_without_the_noise_of_simulation(tmp_path):
    table = [[int(i % 200 == 0)] for i in range(2000)]
    fitted(tmp_path, "y", table, "y ~ 1", *SHORT, "--family", "binomial")
    (chance,) = {row["mean"] for row in rows(tmp_path / "out/predictions.csv").values()}
    # The posterior is nearly Beta(10, 1990), and at least 100 of the snapshots are effective.
    assert abs(chance - 0.005) < 4 * math.sqrt(10) / 2000 / math.sqrt(100)
