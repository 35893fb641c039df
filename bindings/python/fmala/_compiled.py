"""A log density that is a Numba cfunc, or another C function that ctypes knows."""

import ctypes
from collections.abc import Sequence
from typing import Any

from ._build import core

# In the order of the core's conventions. The last is nutpie's.
CONVENTIONS = {
    ("double", "pointer", "pointer"): "double f(double* x, double* gradient)",
    ("double", "integer", "pointer", "pointer"): "double f(size_t d, double* x, double* gradient)",
    ("integer", "integer", "pointer", "pointer", "pointer", "address"): (
        "int f(size_t d, double* x, double* gradient, double* log_density, void* unused)"
    ),
}


def _kind(own: Any) -> str:
    if own is ctypes.POINTER(ctypes.c_double):
        return "pointer"
    kinds = {"d": "double", "P": "address"} | dict.fromkeys("iIlLqQ", "integer")
    return kinds.get(getattr(own, "_type_", ""), "other")


def compiled_target(function: Any, names: Sequence[str]) -> "core.Target | None":
    """None for any other function."""
    pointer = getattr(function, "ctypes", function)
    if not hasattr(pointer, "restype"):
        return None
    signature = tuple(map(_kind, [pointer.restype, *(pointer.argtypes or [])]))
    if signature not in CONVENTIONS:
        raise TypeError("a compiled function must be one of " + "; ".join(CONVENTIONS.values()))
    address = ctypes.cast(pointer, ctypes.c_void_p).value or 0
    convention = list(CONVENTIONS).index(signature)
    return core.Target.of_address(address, convention, function, len(names), names)
