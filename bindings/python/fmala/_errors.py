"""What the package raises and warns of."""

from collections.abc import Sequence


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


class DataWarning(UserWarning):
    """Something in the table or the model may not be what was meant."""


class ConvergenceWarning(UserWarning):
    """The draws, or a figure that comes from them, may not be reliable."""


for _public in (Error, DataWarning, ConvergenceWarning):
    _public.__module__ = "fmala"
