"""Draws in ArviZ's layout."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ENTRY = re.compile(r"(?!(?:\w+_)?beta_)([^\[]+)\[(.*)\]")  # of an array; a coefficient is none


def _allowed(name: str) -> str:
    return name.replace("/", "_over_")  # in a DataTree, a slash parts groups


def _by_chain(draws: NDArray[Any], chains: int) -> NDArray[Any]:
    return draws.reshape(chains, -1, *draws.shape[1:])


def to_arviz(
    names: list[str],
    draws: Array,
    chains: int,
    response: str = "",
    rows: list[int] | None = None,
    of_rows: dict[str, Array] | None = None,
) -> Any:
    """`of_rows` has the response's groups, whose last axis is the `rows`."""
    try:
        import arviz
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_arviz needs ArviZ: pip install arviz", name="arviz"
        ) from error

    places: dict[str, list[int]] = {}
    coords: dict[str, list[Any]] = {}
    for k, name in enumerate(names):
        entry = ENTRY.fullmatch(name)
        array = _allowed(entry[1] if entry else name)
        places.setdefault(array, []).append(k)
        if entry:
            coords.setdefault(f"{array}_index", []).append(entry[2])
    dims = {array: [f"{array}_index"] for array in places if f"{array}_index" in coords}
    for name, labels in coords.items():
        if labels == [str(k + 1) for k in range(len(labels))]:
            coords[name] = list(map(int, labels))
    groups: dict[str, dict[str, NDArray[Any]]] = {
        "posterior": {
            array: _by_chain(draws[:, own if array in dims else own[0]], chains)
            for array, own in places.items()
        }
    }
    if rows is not None and of_rows is not None:
        response = _allowed(response) + (
            "_observed" if response in {*places, "row", "chain", "draw"} else ""
        )
        dims[response], coords["row"] = ["row"], rows
        responses = [of_rows[g] for g in ("observed_data", "posterior_predictive") if g in of_rows]
        counts = all(np.array_equal(own, np.round(own)) for own in responses)
        for group, own in of_rows.items():
            values = own.astype(np.int64) if counts and group != "log_likelihood" else own
            groups[group] = {response: values if own.ndim == 1 else _by_chain(values, chains)}
    if arviz.__version__.startswith("0."):  # the last that runs on Python 3.11
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
