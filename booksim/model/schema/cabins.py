"""Cabins as a scenario states them: their usual names, and the one in which a product flies on each of its legs."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from booksim.errors import suggest
from booksim.model.schema.fields import ScenarioError

if TYPE_CHECKING:
    from booksim.model.schema.parts import Leg
    from booksim.model.schema.scenario import Scenario

_USUAL_NAMES = (
    ("f", "p", "first", "1st"),
    ("j", "c", "business", "bus", "biz", "club"),
    ("w", "premium", "premiumeconomy", "premecon", "premiumecon", "economyplus"),
    ("y", "m", "economy", "econ", "eco", "coach", "main", "standard", "second", "2nd"),
)
"""Best first. The names in one row stand for the same cabin."""
_USUAL_RANKS = {name: rank for rank, names in enumerate(_USUAL_NAMES) for name in names}
ECONOMY = _USUAL_RANKS["economy"]
_BESIDE_A_NAME = re.compile(r"[\W_]|class|cabin")


def usual_rank(cabin: str) -> int | None:
    """From 0 for first class to ECONOMY, or None for a name that the trade does not use."""
    return _USUAL_RANKS.get(_BESIDE_A_NAME.sub("", cabin.casefold()))


def best_first(cabins: Collection[str]) -> list[str]:
    """In the usual order if all have usual names, and otherwise as they come."""
    ranks = {name: rank for name in cabins if (rank := usual_rank(name)) is not None}
    return sorted(cabins, key=ranks.__getitem__) if len(ranks) == len(cabins) else list(cabins)


def cabin_id(leg: "Leg", cabin: str | None) -> str:
    """What controllers call one cabin of a leg, as L1:J. A leg with one cabin keeps its id."""
    return f"{leg.id}:{cabin}" if len(leg.cabins) > 1 else leg.id


def cabin_ids(leg: "Leg") -> list[str]:
    """`cabin_id` for each of a leg's cabins, best first."""
    return [cabin_id(leg, cabin) for cabin, _ in leg.cabins] or [leg.id]


def cabins_flown(cabin: str | None, route: Sequence[Sequence[str]]) -> list[str | None]:
    """By leg, where a product of `cabin` sits. `route` has each leg's cabins, best first; a leg without any gives None.

    On a leg that lacks the cabin, that is the best one which the other legs have below it, or else the leg's last.
    """
    no_better = {lower for names in route if cabin and cabin in names for lower in names[names.index(cabin) :]}
    flown: list[str | None] = []
    for names in route:
        fitting = [name for name in names if name == cabin] or [name for name in names if name in no_better]
        flown.append(next(iter(fitting or names[-1:]), None))
    return flown


def lowest_cabins(layouts: Iterable[Sequence[str]]) -> list[str]:
    """The last cabin of each layout that has several. A leg without cabins counts as any of these."""
    return [names[-1] for names in layouts if len(names) > 1]


def has_cabin(cabin: str, route: Sequence[Sequence[str]], lowest: Collection[str]) -> bool:
    """Whether a product of `cabin` can be sold on legs with these cabins. One leg that has it is enough."""
    is_lowest = cabin in lowest or usual_rank(cabin) == ECONOMY
    return any(cabin in names if names else is_lowest for names in route)


def check_cabins(scenario: "Scenario") -> None:
    """Raise ScenarioError for a product whose cabin is on none of its legs, or a leg that has a cabin's id."""
    layouts = {leg.id: list(dict(leg.cabins)) for leg in scenario.legs}
    lowest = set(lowest_cabins(layouts.values()))
    for number, product in enumerate(scenario.products):
        if product.cabin is None:
            continue
        route = [layouts[leg] for leg in product.legs]
        if not has_cabin(product.cabin, route, lowest):
            known = dict.fromkeys(name for names in route for name in names)
            hint = suggest(product.cabin, known) if known else "Remove 'cabin'."
            raise ScenarioError(
                ("products", number, "cabin"),
                f"unknown cabin '{product.cabin}' on {' and '.join(product.legs)}. {hint} "
                f"Or give a leg that cabin, as capacity: {{{product.cabin}: 12, Y: 108}}.",
            )
    for number, leg in enumerate(scenario.legs):
        for name in cabin_ids(leg):
            if name != leg.id and name in layouts:
                problem = f"one of its cabins goes by '{name}', which is another leg's id. Rename either."
                raise ScenarioError(("legs", number, "id"), problem)
