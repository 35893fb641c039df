"""The mode and minus the Hessian there: fmala's first preconditioner, for whitening a peer."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from workloads import MU, PHI, SIGMA, Array


def of_path(returns: Array) -> tuple[Array, Array]:
    """The mode, and the lower Cholesky factor as its two bands."""
    prior = np.tile([[1 + PHI**2], [-PHI]], len(returns)) / SIGMA**2
    prior[0, [0, -1]] = 1 / SIGMA**2
    u = np.zeros(len(returns))
    for _ in range(15):
        curvature = returns**2 * np.exp(-u - MU) / 2
        factor = cholesky_banded(prior + np.outer([1, 0], curvature), lower=True)
        u = cho_solve_banded((factor, True), curvature * (1 + u) - 0.5)
    return u + MU, factor


def of_logistic(design: Array, outcomes: Array) -> tuple[Array, Array]:
    """The mode, and a root of the covariance."""
    mode = np.zeros(design.shape[1])
    for _ in range(15):
        p = 1 / (1 + np.exp(-design @ mode))
        precision = (design.T * (p * (1 - p))) @ design + np.eye(len(mode)) / 100
        mode += np.linalg.solve(precision, design.T @ (outcomes - p) - mode / 100)
    return mode, np.asarray(np.linalg.inv(np.linalg.cholesky(precision)).T, dtype=np.float64)
