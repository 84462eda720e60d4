"""Corrections that change controllers' decisions, so that a run stored without them may replay differently."""

import inspect
import sys
from collections.abc import Callable, Collection
from typing import NamedTuple

from booksim import toolkit
from booksim.control.controller import Controller
from booksim.engine.sellers.seller import Seller
from booksim.optimize.programs.large_cdlp import is_large
from booksim.running.lineup import limit_of


class Correction(NamedTuple):
    """What was corrected, and whether that can matter to a controller in its scenario."""

    description: str
    applies_to: Callable[[Seller], bool]


def _overbooks_for_no_shows(seller: Seller) -> bool:
    is_automatic = limit_of(seller.controller, seller.truth.scenario) == "auto"
    return is_automatic and any(segment.no_show for segment in seller.problem.scenario.segments)


def _revises_demand(seller: Seller) -> bool:
    controllers = [airline.controller for airline in seller.airlines]
    return any(isinstance(each, toolkit.RevisingController) and each.revises_demand for each in controllers)


def _may_solve_again(seller: Seller) -> bool:
    """Whether a controller that acts during sales holds an LP."""
    models = (toolkit.CdlpModel, toolkit.DlpModel, toolkit.LinearListModel)
    controllers = [airline.controller for airline in seller.airlines if airline.acts_during_sales]
    return any(isinstance(part, models) for each in controllers for part in vars(each).values())


def _uses_toolkit(seller: Seller) -> bool:
    """Whether the controller has a rule, or its methods or their modules name anything from the toolkit."""
    names: set[str] = set()
    for kind in type(seller.controller).__mro__:
        if kind in Controller.__mro__:
            continue
        module = sys.modules.get(kind.__module__)
        names.update(getattr(module, "__dict__", ()))
        for method in filter(inspect.isfunction, vars(kind).values()):
            names.update(method.__code__.co_names)
    planning_tools = {"toolkit", *toolkit.__all__} - {"Problem"}
    return seller.controller.rule is not None or not names.isdisjoint(planning_tools)


CORRECTIONS = {
    "overbooking-limit": Correction(
        "the automatic overbooking limit values an extra booking at its marginal revenue, not at the mean fare",
        _overbooks_for_no_shows,
    ),
    "ties": Correction(
        "ties between equally good offer sets, seat prices and LP solutions no longer fall by rounding, currency or "
        "order of rows",
        _uses_toolkit,
    ),
    "no-seats": Correction(
        "plans expect the customers of a leg without seats on the other flights",
        lambda seller: not seller.truth.capacity.all(),
    ),
    "joint-cabins": Correction(
        "nested limits protect no more seats for a better cabin than it has left",
        lambda seller: not seller.truth.supply.boarding.is_sold_as_flown,
    ),
    "denied-parties": Correction(
        "the automatic overbooking limit counts the whole of a party that is denied",
        lambda seller: seller.truth.scenario.has_parties() and _overbooks_for_no_shows(seller),
    ),
    "revised-demand": Correction(
        "auto revises demand from a departure's bookings, unless it has revise=false", _revises_demand
    ),
    "large-cdlp": Correction(
        "the CDLP of a large network stops at a proven gap of 0.01%",
        lambda seller: is_large(seller.problem) and _uses_toolkit(seller),
    ),
    "re-solves": Correction(
        "a small LP that is solved again may end on another of several equally good solutions or seat prices",
        _may_solve_again,
    ),
}
"""By the name that manifests and checkpoints record. Add one whenever a change alters what a controller decides."""


def missing_corrections(recorded: Collection[str], seller: Seller) -> list[str]:
    """Describe the corrections that a run lacks, and that can change this controller's decisions."""
    return [
        correction.description
        for name, correction in CORRECTIONS.items()
        if name not in recorded and correction.applies_to(seller)
    ]
