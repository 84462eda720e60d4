"""Bounds below the CDLP's."""

from booksim.model.problem import Problem
from booksim.optimize.leg_dp import decomposition_bound


def tighter_bounds(problem: Problem) -> dict[str, float]:
    """By name, the bounds that can be proven for `problem` within a few seconds."""
    bound = decomposition_bound(problem)
    return {} if bound is None else {"decomposition": bound}
