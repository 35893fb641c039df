# What each build of the compiled core holds; src/ defines it.
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Progress: TypeAlias = Callable[[str, float], None]

version: str

class Settings:
    def __init__(
        self,
        sampler: str,
        chains: int,
        warmup: int | None,
        draws: int | None,
        thin: int,
        seed: int,
        threads: int,
        moves: Sequence[str],
        /,
    ) -> None: ...

class Column:
    def __init__(
        self,
        name: str,
        kind: str = ...,
        values: Array | None = ...,
        levels: Sequence[str] = ...,
        codes: NDArray[np.intp] | None = ...,
        zones: Array | None = ...,
    ) -> None: ...
    name: str
    def parts(self) -> tuple[str, list[float], list[str], list[int], list[float]]: ...

class Frame:
    def __init__(self, columns: Sequence[Column], source: str, /) -> None: ...

class ColumnUse:
    name: str
    as_levels: bool
    as_areas: bool
    on_right: bool
    as_trials: bool

class Warning:
    text: str
    remedy: str

class Model:
    formula: str
    family: str
    columns: list[str]
    categories: list[str]
    responses: list[str]
    matches_levels_as_text: bool
    notes: list[str]
    warnings: list[Warning]
    def __init__(
        self,
        formula: str,
        family: str,
        priors: Sequence[str],
        frame: Frame,
        graph: Frame | None,
        data2: dict[str, Frame],
        prior_only: bool,
        all_rows: bool,
        progress: Progress,
        /,
    ) -> None: ...
    def describe(self) -> str: ...
    def priors(self) -> list[tuple[str, str]]: ...
    def groups(self) -> list[tuple[str, list[str], list[str], int]]: ...
    def arrays(self) -> list[tuple[str, list[str], int]]: ...
    def observed_rows(self) -> list[int]: ...
    def response(self, name: str, /) -> tuple[list[int], list[float], bool]: ...
    def table(self) -> list[Column]: ...
    def sample(self, settings: Settings, progress: Progress, /) -> Result: ...

class Result:
    sampler: str
    plan: str
    notes: list[str]
    layout: str
    chains: int
    names: list[str]
    figures: dict[str, str]
    parameters: int
    values: int
    warnings: list[Warning]
    has_model: bool
    model: Model
    whole_names: list[str]
    def draws(self, first: int, columns: int, /) -> Array: ...
    def whole_draws(self, first: int, columns: int, /) -> Array: ...
    def summary(self, rows: int, /) -> tuple[list[str], Array]: ...
    def complete_summary(self, threads: int, progress: Progress, /) -> None: ...
    def diagnostics(self, names: Sequence[str], /) -> str: ...
    def sampler_statistics(self) -> Array: ...
    def to_bytes(self) -> bytes: ...
    @staticmethod
    def from_bytes(stored: bytes, source: str, progress: Progress, /) -> Result: ...

Answer: TypeAlias = tuple[Array, list[str], list[Warning], list[str]]
Scores: TypeAlias = tuple[float, float, float, Array, list[str], list[int]]

class Query:
    def __init__(
        self,
        result: Result,
        rows: Frame | None,
        kind: str,
        listed: str | None,
        kept_columns: Sequence[str],
        response: str,
        parameter: str,
        times: Sequence[float],
        per_trial: bool,
        seed: int | None,
        threads: int,
        /,
    ) -> None: ...
    def predict(self, probabilities: Sequence[float] | None, progress: Progress, /) -> Answer: ...
    def average(
        self,
        groups: Sequence[int],
        weights: Sequence[float],
        sums: bool,
        baseline: Frame | None,
        per: float,
        progress: Progress,
        /,
    ) -> Answer: ...
    def log_likelihood(self, progress: Progress, /) -> Answer: ...
    def quantile_residuals(self, progress: Progress, /) -> list[float]: ...
    def explained_variance(self, progress: Progress, /) -> Array: ...
    def forecast(self, progress: Progress, /) -> tuple[str, str, bool, list[list[float]]]: ...
    def loo(self, refits: bool, progress: Progress, /) -> Scores: ...
    def kfold(
        self, kind: str, count: int, key: Sequence[float], progress: Progress, /
    ) -> Scores: ...

class Values:
    rows: list[int]
    numbers: list[float]

class Change:
    label: str
    before: Values
    after: Values
    per: float

class Curve:
    def __init__(
        self,
        label: str,
        x: Sequence[float],
        estimate: Sequence[float],
        lower: Sequence[float],
        upper: Sequence[float],
        /,
    ) -> None: ...

class Target:
    names: list[str]
    allows_threads: bool
    @staticmethod
    def of_function(
        function: Callable[[Array], Any],
        tidy: Callable[[Any], tuple[float, Array]],
        dimension: int,
        names: Sequence[str],
        /,
    ) -> Target: ...
    @staticmethod
    def of_address(
        address: int, convention: int, owner: object, dimension: int, names: Sequence[str], /
    ) -> Target: ...
    @staticmethod
    def of_stan(library: str, data: str, seed: int, /) -> Target: ...
    def report_by_function(
        self, names: Sequence[str], function: Callable[[Array], Array], /
    ) -> None: ...
    def report_by_address(self, names: Sequence[str], address: int, owner: object, /) -> None: ...
    def to_unconstrained(self, parameters: str, /) -> list[float]: ...
    def sample(
        self,
        initial: Array,
        keep: Sequence[int] | None,
        check_gradient: bool,
        settings: Settings,
        progress: Progress,
        /,
    ) -> Result: ...

def columns_used(formula: str, names: Sequence[str], /) -> list[ColumnUse]: ...
def find_name(names: Sequence[str], wanted: str, /) -> list[int]: ...
def graph_of(
    shape: tuple[int, int],
    rows: NDArray[np.intp],
    columns: NDArray[np.intp],
    values: Array,
    row_names: Sequence[str],
    column_names: Sequence[str],
    areas: Column,
    /,
) -> tuple[Frame, list[Warning]]: ...
def effect_columns(model: Model, /) -> tuple[list[str], list[str], list[list[str]]]: ...
def effect_grid(
    table: Frame, varied: Sequence[str], discrete: Sequence[str], points: int, /
) -> list[Values]: ...
def changes(column: Column, is_discrete: bool, is_slope: bool, /) -> list[Change]: ...
def curves_svg(
    curves: Sequence[Curve], x: str, dates: bool, y: str, levels: Sequence[str], /
) -> str: ...
def hazard_ratios(result: Result, response: str, /) -> tuple[list[str], Array]: ...
def survival_times(model: Model, response: str, /) -> list[float]: ...
def density_samplers() -> list[str]: ...
def run_command(words: Sequence[bytes], /) -> int: ...
