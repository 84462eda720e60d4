"""Find the maximum of a likelihood.

That takes Newton's method if its second derivatives are known, and otherwise L-BFGS, in coordinates in which the
curvature is about the same all ways.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from booksim.learning.estimation.curvature import Curvature, inverse_root, row_norms
from booksim.learning.estimation.parameters import Parameters
from booksim.model.arrays import Flags, Floats, Ints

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
MOST_NEWTON_STEPS = 200
"""Those that overshoot and are halved count too."""
SMALL_NEWTON_GAIN = 1e-7
"""After a step that promises less, the maximum is found to about this share of a standard error."""
ROUNDING = 1e-13
"""A log-likelihood may be off by this share of its size."""


class Quadratic(NamedTuple):
    """A log-likelihood near one point, in the parameters at `positions`."""

    positions: Ints
    height: float
    slope: Floats
    information: Floats


class Maximum(NamedTuple):
    """How a search ended. The estimates are in its `Parameters`."""

    curvature: Curvature
    converged: bool


def maximise(
    objective: Objective, parameters: Parameters, among: Flags, adjust: Callable[[], None] | None = None
) -> Maximum:
    """Move the parameters that are flagged, and not held, to the mode of the likelihood and their priors.

    Args:
        adjust: Called before each round, to update what the objective takes as known.
    """
    is_free = among & ~parameters.is_held
    deviations = sum(int(is_free[family.members].sum()) for family in parameters.families)
    for round_ in range(MOST_ROUNDS):
        if adjust:
            adjust()
        curvature = Curvature(lambda values: objective(values)[1], parameters.values, parameters.market, is_free)
        if round_ and deviations:
            _size_families(objective, parameters, curvature, is_free)
        gain = climb(objective, parameters, curvature, is_near=round_ > 0)
        if round_ and gain < SMALL_GAIN + SMALL_GAIN_A_DEVIATION * deviations:
            return Maximum(curvature, converged=True)
    return Maximum(curvature, converged=False)


def maximise_concave(quadratic_at: Callable[[Floats], Quadratic], parameters: Parameters) -> Maximum:
    """As `maximise`, by Newton's method, for parameters that are in no family."""
    near = quadratic_at(parameters.values)
    is_moved = ~parameters.is_held[near.positions]
    moved = near.positions[is_moved]
    precision = np.diag(parameters.deviation[moved] ** -2.0)
    length = 1.0
    converged = False
    for _ in range(MOST_NEWTON_STEPS):
        prior, prior_slope = parameters.log_prior(parameters.values)
        slope = near.slope[is_moved] + prior_slope[moved]
        root = inverse_root(near.information[np.ix_(is_moved, is_moved)] + precision)
        step = root @ (slope @ root)
        values = parameters.values.copy()
        values[moved] += length * step
        if slope @ step < SMALL_NEWTON_GAIN:
            parameters.values = values
            converged = True
            break
        there = quadratic_at(values)
        gain = there.height + parameters.log_prior(values)[0] - near.height - prior
        if gain >= -ROUNDING * abs(near.height):
            parameters.values = values
            near = there
            length = 1.0
        else:
            length /= 2

    def gradient(values: Floats) -> Floats:
        change = np.zeros(len(values))
        change[near.positions] = near.information @ (parameters.values - values)[near.positions]
        return change

    is_free = np.zeros(len(parameters), np.bool_)
    is_free[moved] = True
    return Maximum(Curvature(gradient, parameters.values, parameters.market, is_free), converged)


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
