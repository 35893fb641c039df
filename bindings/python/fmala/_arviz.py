"""Draws in ArviZ's layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._layout import Layout

Array = NDArray[np.float64]
STATISTICS = (
    "lp",
    "acceptance_rate",
    "step_size",
    "diverging",
)  # ArviZ's names for the core's columns


@dataclass(frozen=True)
class Variable:
    name: str
    places: list[int]
    """Among the columns of the draws."""
    labels: list[str] | None = None
    """None for a single number."""


@dataclass(frozen=True)
class Rows:
    response: str
    numbers: list[int]
    groups: dict[str, Array]
    """The last axis of each is the rows."""


def arrays_placed(names: list[str], arrays: list[tuple[str, list[str], int]]) -> list[Variable]:
    """A model says where its arrays are."""
    found = [
        Variable(name, list(range(first, first + len(labels))), labels)
        for name, labels, first in arrays
        if labels
    ]
    taken = {place for own in found for place in own.places}
    found += [Variable(name, [k]) for k, name in enumerate(names) if k not in taken]
    return sorted(found, key=lambda own: own.places[0])


def arrays_named(names: list[str]) -> list[Variable]:
    """A user's density has only names, such as x[1], to say so."""
    found: dict[tuple[str, bool], Variable] = {}
    for k, name in enumerate(names):
        entry = re.fullmatch(r"([^\[]+)\[(.*)\]", name)
        key = (entry[1], True) if entry else (name, False)
        own = found.setdefault(key, Variable(key[0], [], [] if entry else None))
        own.places.append(k)
        if entry and own.labels is not None:
            own.labels.append(entry[2])
    return list(found.values())


def _unused(name: str, taken: set[str], ending: str = "_") -> str:
    name = name.replace("/", "_over_")  # in a DataTree, a slash parts groups
    while name in taken:
        name += ending
    taken.add(name)
    return name


def _by_chain(draws: NDArray[Any], chains: int) -> NDArray[Any]:
    return draws.reshape(chains, -1, *draws.shape[1:])


def _from_dict(groups: dict[str, Any], coords: dict[str, Any], dims: dict[str, list[str]]) -> Any:
    try:
        import arviz
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_arviz needs ArviZ: pip install arviz", name="arviz"
        ) from error
    if arviz.__version__.startswith("0."):  # the last that runs on Python 3.11
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)


def _sample_stats(
    statistics: Array, chains: int, dims: dict[str, list[str]]
) -> dict[str, dict[str, NDArray[Any]]]:
    """A fit of the command has none, and one of an earlier release has no `diverging`."""
    found = {
        name if name not in dims else f"{name}_": _by_chain(
            column > 0 if name == "diverging" else column, chains
        )
        for name, column in zip(STATISTICS, statistics.T, strict=False)
    }
    return {"sample_stats": found} if found else {}


def arrays_to_arviz(layout: Layout, draws: Array, statistics: Array, chains: int) -> Any:
    taken = {"chain", "draw"}
    posterior, dims = {}, {}
    for own, values in layout.split(draws):
        name = _unused(own.name, taken)
        posterior[name] = _by_chain(values, chains)
        if own.shape:
            dims[name] = [own.dim(axis) for axis in range(len(own.shape))]
    groups = {"posterior": posterior} | _sample_stats(statistics, chains, dims)
    return _from_dict(groups, layout.coords(), dims)


def to_arviz(
    variables: list[Variable],
    draws: Array,
    statistics: Array,
    chains: int,
    responses: Sequence[Rows] = (),
) -> Any:
    taken = {"chain", "draw"}
    names = [_unused(own.name, taken) for own in variables]
    coords: dict[str, list[Any]] = {}
    dims: dict[str, list[str]] = {}
    groups: dict[str, dict[str, NDArray[Any]]] = {"posterior": {}}
    for name, own in zip(names, variables, strict=True):
        groups["posterior"][name] = _by_chain(
            draws[:, own.places if own.labels else own.places[0]], chains
        )
        if own.labels:
            counting = list(range(1, len(own.labels) + 1))
            dims[name] = [_unused(f"{name}_index", taken)]
            coords[dims[name][0]] = (
                counting if own.labels == list(map(str, counting)) else own.labels
            )
    groups |= _sample_stats(statistics, chains, dims)
    for rows in responses:
        response = _unused(rows.response, {*taken, "row", *STATISTICS}, "_observed")
        row = "row" if rows.numbers == responses[0].numbers else f"{response}_row"
        dims[response], coords[row] = [row], rows.numbers
        seen = [own for group, own in rows.groups.items() if group != "log_likelihood"]
        counts = all(np.array_equal(own, np.round(own)) for own in seen)
        for group, given in rows.groups.items():
            values = given.astype(np.int64) if counts and group != "log_likelihood" else given
            shaped = values if given.ndim == 1 else _by_chain(values, chains)
            groups.setdefault(group, {})[response] = shaped
    return _from_dict(groups, coords, dims)
