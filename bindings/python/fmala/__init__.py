"""Fast Bayesian regression from a formula, and MCMC for high dimensions.

>>> fit = fmala.fit("y ~ x + (1 | g)", frame, family="poisson")  # doctest: +SKIP
>>> fit.summary()  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._build import core, instruction_set
from ._errors import ConvergenceWarning, DataWarning, Error

if TYPE_CHECKING:
    from ._density import sample
    from ._fit import Fit, load
    from ._numpyro import sample_numpyro
    from ._pymc import sample_pymc
    from ._regression import fit
    from ._shown import CrossValidation, Estimates, Figure, Forecast
    from ._stan import sample_stan

__version__: str = core.version
__all__ = [
    "ConvergenceWarning",
    "CrossValidation",
    "DataWarning",
    "Error",
    "Estimates",
    "Figure",
    "Fit",
    "Forecast",
    "fit",
    "instruction_set",
    "load",
    "sample",
    "sample_numpyro",
    "sample_pymc",
    "sample_stan",
]

# These need pandas, which takes longer to import than the command takes for a small fit.
_HOMES = {
    "CrossValidation": "_shown",
    "Estimates": "_shown",
    "Figure": "_shown",
    "Fit": "_fit",
    "Forecast": "_shown",
    "fit": "_regression",
    "load": "_fit",
    "sample": "_density",
    "sample_numpyro": "_numpyro",
    "sample_pymc": "_pymc",
    "sample_stan": "_stan",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fmala' has no attribute {name!r}")
        return getattr(import_module(f"fmala.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
