"""How the values of another system's model make up its arrays."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


def needed(module: str, by: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        message = f"{by} needs {module}: pip install 'fmala[{extra}]'"
        raise ModuleNotFoundError(message, name=module) from error


@dataclass(frozen=True)
class Shaped:
    name: str
    shape: Sequence[int]
    dims: Sequence[str | None] = ()
    """The names of its first axes, where they have any."""

    def dim(self, axis: int) -> str:
        return (self.dims[axis] if axis < len(self.dims) else None) or f"{self.name}_dim_{axis}"


@dataclass(frozen=True)
class Layout:
    """The arrays follow each other among the values. A saved fit holds it as JSON."""

    arrays: Sequence[Shaped]
    order: Literal["C", "F"] = "C"
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Of some dimensions: numbers or text."""
    times: Sequence[str] = ()
    """The dimensions whose labels are times."""

    def names(self) -> list[str]:
        """As ArviZ writes them, for arrays in the order of C."""
        found = []
        for own in self.arrays:
            axes = [self._labels_of(own, axis) for axis in range(len(own.shape))]
            entries = (f"{own.name}[{', '.join(entry)}]" for entry in itertools.product(*axes))
            found += list(entries) if axes else [own.name]
        return found

    def split(self, draws: NDArray[np.float64]) -> Iterator[tuple[Shaped, NDArray[np.float64]]]:
        """Each array's draws, along a new first axis."""
        first = 0
        for own in self.arrays:
            size = int(np.prod(own.shape))
            part = draws[:, first : first + size]
            yield own, part.reshape(len(draws), *own.shape, order=self.order)
            first += size

    def coords(self) -> dict[str, Any]:
        return {
            dim: np.array(own, "datetime64[ns]") if dim in self.times else list(own)
            for dim, own in self.labels.items()
        }

    def text(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def read(text: str) -> "Layout":
        stored = json.loads(text)
        return Layout(**stored | {"arrays": [Shaped(**own) for own in stored["arrays"]]})

    def _labels_of(self, own: Shaped, axis: int) -> list[str]:
        given = [str(label) for label in self.labels.get(own.dim(axis), [])]
        usable = len(set(given)) == len(given) == own.shape[axis] and "".join(given).isprintable()
        return given if usable else [str(k) for k in range(own.shape[axis])]
