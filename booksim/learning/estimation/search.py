"""Find the maximum of a likelihood: L-BFGS, in coordinates in which the curvature is about the same all ways."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from booksim.learning.estimation.curvature import Curvature, row_norms
from booksim.learning.estimation.parameters import Parameters
from booksim.model.arrays import Flags, Floats

Objective = Callable[[Floats], tuple[float, Floats]]
"""From parameter values to a log-likelihood and its gradient."""

MOST_ROUNDS = 15
STEPS_A_ROUND = 60
SMALL_SLOPE = 1e-4
"""In standard errors from the maximum."""
SMALL_GAIN = 0.02
SMALL_GAIN_A_DEVIATION = 0.002
"""A round that adds less to the log-likelihood began near enough to the maximum for its curvature to stand."""
LONGEST_FIRST_STEP = 1.0
"""Far from the maximum, no parameter's first step is much longer, however flat the likelihood is there."""
FAMILY_UPDATES = 6


class Maximum(NamedTuple):
    """How a search ended. The estimates are in its `Parameters`."""

    curvature: Curvature
    converged: bool


def maximise(
    objective: Objective,
    parameters: Parameters,
    among: Flags,
    adjust: Callable[[], None] | None = None,
    gradient_near: Callable[[Floats], Callable[[Floats], Floats]] | None = None,
) -> Maximum:
    """Move the parameters that are flagged, and not held, to the mode of the likelihood and their priors.

    Args:
        adjust: Called before each round, to update what the objective takes as known.
        gradient_near: Given some values, a quicker function that changes near them as the objective's gradient does.
    """
    is_free = among & ~parameters.is_held
    deviations = sum(int(is_free[family.members].sum()) for family in parameters.families)
    for round_ in range(MOST_ROUNDS):
        if adjust:
            adjust()
        gradient = gradient_near(parameters.values) if gradient_near else lambda values: objective(values)[1]
        curvature = Curvature(gradient, parameters.values, parameters.market, is_free)
        if round_ and deviations:
            _size_families(objective, parameters, curvature, is_free)
        gain = climb(objective, parameters, curvature, is_near=round_ > 0)
        if round_ and gain < SMALL_GAIN + SMALL_GAIN_A_DEVIATION * deviations:
            return Maximum(curvature, converged=True)
    return Maximum(curvature, converged=False)


def climb(objective: Objective, parameters: Parameters, curvature: Curvature, is_near: bool = True) -> float:
    """Go uphill in the parameters that `curvature` has. Return the gain."""
    root = curvature.root(parameters.deviation if is_near else np.minimum(parameters.deviation, LONGEST_FIRST_STEP))
    if not root.shape[1]:
        return 0.0
    start = parameters.values
    first_height: float | None = None

    def depth(steps: Floats) -> tuple[float, Floats]:
        nonlocal first_height
        values = start + root @ steps
        height, slope = objective(values)
        prior, prior_slope = parameters.log_prior(values)
        if first_height is None:
            first_height = height + prior
        return first_height - height - prior, -((slope + prior_slope) @ root)

    options = {"maxiter": STEPS_A_ROUND, "gtol": SMALL_SLOPE, "ftol": 1e-13}
    found = optimize.minimize(depth, np.zeros(root.shape[1]), jac=True, method="L-BFGS-B", options=options)
    if not np.isfinite(found.fun):
        return np.inf
    parameters.values = start + root @ found.x
    return float(-found.fun)


def _size_families(objective: Objective, parameters: Parameters, curvature: Curvature, is_free: Flags) -> None:
    """Estimate each family's standard deviation by MacKay's updates, with the likelihood taken as quadratic."""
    _, slope = objective(parameters.values)
    for _ in range(FAMILY_UPDATES):
        root: sparse.csr_array = curvature.root(parameters.deviation)
        _, prior_slope = parameters.log_prior(parameters.values)
        mode = parameters.values + root @ ((slope + prior_slope) @ root)
        told_by_data = np.clip(1 - (row_norms(root) / parameters.deviation) ** 2, 0, 1)
        for family in parameters.families:
            members = family.members[is_free[family.members]]
            if len(members):
                variance = (mode[members] @ mode[members] + family.usual**2) / (told_by_data[members].sum() + 1)
                parameters.deviation[family.members] = np.sqrt(variance)
