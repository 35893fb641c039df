"""What the package raises and warns of."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._build import core


class Error(ValueError):
    """A mistake in what a model was given.

    Attributes:
        kind: What is to be corrected: "formula", "data", "family", "sampler", "prior", "graph",
            "model" or "file".
        row: The position of the row at fault, counted from 1; or None.
        column: The name of the column at fault; or None.
    """

    def __init__(
        self,
        message: str,
        kind: str = "model",
        row: int | None = None,
        column: str | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.kind, self.row, self.column = kind, row, column or None
        for note in notes:
            self.add_note(f"note: {note}")


class _Doubt(UserWarning):
    remedy: str = ""
    """The end of the message, which says what to do; empty if there is none."""


class DataWarning(_Doubt):
    """Something in the table or the model may not be what was meant. It has a `remedy`."""


class ConvergenceWarning(_Doubt):
    """The draws, or a figure that comes from them, may not be reliable. It has a `remedy`."""


def warn_of(doubts: "Iterable[core.Warning]", category: type[_Doubt], depth: int = 1) -> None:
    """`depth` is the number of the package's own functions between the user and this one."""
    for doubt in doubts:
        warning = category(doubt.text)
        warning.remedy = doubt.remedy
        warnings.warn(warning, stacklevel=2 + depth)


for _public in (Error, DataWarning, ConvergenceWarning):
    _public.__module__ = "fmala"
