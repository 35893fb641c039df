"""Imports the fastest build of the compiled core that this processor can run."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING


def _choose() -> str:
    processor = import_module("fmala._processor")
    builds = [name for name in ("avx512", "avx2") if getattr(processor, name)] + ["baseline"]
    usable = [name for name in builds if find_spec(f"fmala._core_{name}")]
    if not usable:
        raise ImportError("fmala was built for another processor; install it again on this one")
    wanted = os.environ.get("FMALA_INSTRUCTION_SET") or usable[0]
    if wanted not in usable:
        raise ImportError(
            f"FMALA_INSTRUCTION_SET is {wanted!r}; here it can be {' or '.join(usable)}"
        )
    return wanted


instruction_set = _choose()

if TYPE_CHECKING:
    from . import _core as core
else:
    core = import_module(f"fmala._core_{instruction_set}")

__all__ = ["core", "instruction_set"]
