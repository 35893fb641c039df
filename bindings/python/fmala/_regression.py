"""Fitting a formula."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ._build import core
from ._errors import ConvergenceWarning, DataWarning, warn_of
from ._fit import Fit
from ._graphs import graph_frame
from ._related import related_frames
from ._running import progress_bar, settings
from ._tables import Table


def fit(
    formula: str,
    data: Any,
    family: str | Sequence[str] = "gaussian",
    *,
    priors: Mapping[str, str] | None = None,
    graph: Any = None,
    seed: int = 1,
    chains: int = 4,
    warmup: int | None = None,
    draws: int | None = None,
    thin: int = 1,
    threads: int = 0,
    sampler: str = "auto",
    moves: Sequence[str] | None = None,
    progress: bool | None = None,
    data2: Mapping[str, Any] | None = None,
    nl: bool = False,
    rescor: bool | None = None,
    sample_prior: Literal["no", "only"] = "no",
    all_rows: bool = False,
) -> Fit:
    """Fits a multilevel, time-series or spatial regression.

    Args:
        formula: As in lme4 and brms: "y ~ x + (1 | g) + s(z) + ar1(t)". After a semicolon,
            another parameter may have a predictor: "y ~ x; sigma ~ z".
        data: A table of pandas, polars or Arrow, or a dict of columns. A categorical's first
            category is the baseline. Rows with a missing predictor are left out, and those with a
            missing response are predicted.
        family: Such as "gaussian", "binomial", "poisson", "negative_binomial" or "cumulative".
            A link is written "gaussian(log)". Several responses may have a list, with one each.
        priors: Those that replace the defaults, as in {"sd": "normal(0, 1)"}. `Fit.priors` lists
            their names.
        graph: For bym2(area): pairs of neighbouring areas, a networkx graph, or a square matrix.
            Its rows are the areas that label them, or else the areas in their order.
        seed: The same table and seed give the same draws, on one kind of processor.
        chains: How many chains to run.
        warmup: Sweeps of warm-up for each. By default it follows the model's size.
        draws: For each chain. By default they are doubled until R-hat and ESS pass.
        thin: Sweeps for each draw.
        threads: 0 is one for each core.
        sampler: "auto", or one that `fmala fit --help` lists.
        moves: By name, in place of those that `Fit.plan` would list.
        progress: Whether to show a bar. By default it shows in a terminal or a notebook.
        data2: What gr(id, cov = A) and its like name. A matrix is a DataFrame whose index and
            columns are the levels, or (matrix, levels). A pedigree is a table of id, dam and sire.
            A tree is text or a file in Newick's format.
        nl: The first formula is an expression in columns and parameters, each of which has a
            formula after it: "y ~ a * exp(-b * t); a ~ 1 + (1 | g); b ~ 1".
        rescor: Whether several responses have correlated residuals. Gaussian ones do by default.
        sample_prior: "only" leaves out the responses, for checking the priors.
        all_rows: Past 200,000 rows, the summary has each row's eta only with this.

    Raises:
        Error: For a mistake in the formula, the table, the priors or the graph.

    Warns:
        DataWarning: If the table looks wrong, as with a level in two spellings.
        ConvergenceWarning: If the draws are not reliable.
    """
    if isinstance(family, list | tuple) and all(isinstance(own, str) for own in family):
        family = "; ".join(family)
    if sample_prior not in ("no", "only"):
        raise ValueError(f'sample_prior is {sample_prior!r}; it can be "no" or "only"')
    for name, value in (("formula", formula), ("family", family), ("sampler", sampler)):
        if not isinstance(value, str):
            raise TypeError(f"the {name} is of the type {type(value).__name__}; give it as text")
    if not isinstance(priors or {}, Mapping):
        raise TypeError('priors are a dict, as in {"sd": "normal(0, 1)"}')
    formula += "; nl = TRUE" if nl else ""
    formula += "" if rescor is None else f"; rescor = {'TRUE' if rescor else 'FALSE'}"
    run = settings(sampler, chains, warmup, draws, thin, seed, threads, moves)
    table = Table(data)
    uses = core.columns_used(formula, table.names)
    statements = [f"{name} ~ {prior}" for name, prior in (priors or {}).items()]
    frame = table.frame(uses, "the table")
    pairs, doubts = (None, []) if graph is None else graph_frame(graph, table, uses)
    related = related_frames(data2)
    with progress_bar(progress) as show:
        model = core.Model(
            formula,
            str(family).lower(),
            statements,
            frame,
            pairs,
            related,
            sample_prior == "only",
            all_rows,
            show,
        )
        warn_of(doubts + model.warnings, DataWarning)
        result = model.sample(run, show)
    warn_of(result.warnings, ConvergenceWarning)
    return Fit(result, table.index, threads)
