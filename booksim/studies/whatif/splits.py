"""Where a case's gain comes from: by market and by leg, and within each from passengers and from fares.

Revenue is net, so a refund or a denied boarding counts against the market and the legs of the booking concerned.
"""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import pandas as pd

from booksim.model.rivals.carriers import legs_of, products_of
from booksim.model.schema.scenario import Scenario
from booksim.studies.results.record import Record

_PURCHASES = ["first_choice", "bought_up", "bought_down", "another_flight"]
"""The outcomes that are bookings."""


def by_market(base: Record, case: Record, controller: str) -> pd.DataFrame:
    """A row for each `market` of either. A customer's market is the one that the base names, whatever has changed."""
    before = _market_sales(base, controller)
    after = _market_sales(case, controller)
    return _split(before, after, _gain(base, case, controller)).reset_index(names="market")


def by_leg(base: Record, case: Record, controller: str) -> pd.DataFrame:
    """A row for each `leg` of either. A connection is a booking on each of its legs, with its revenue prorated."""
    sizes = _leg_sizes(case.scenario) | _leg_sizes(base.scenario)  # the base's win, so that no share moves
    before = _leg_sales(base, controller, sizes)
    after = _leg_sales(case, controller, sizes)
    return _split(before, after, _gain(base, case, controller)).reset_index(names="leg")


def _gain(base: Record, case: Record, controller: str) -> float:
    return float((case.revenues(controller) - base.revenues(controller)).mean())


def _split(base: pd.DataFrame, case: pd.DataFrame, gain: float) -> pd.DataFrame:
    """`passengers` values the change in bookings at the base's revenue a booking, and `fares` is the rest."""
    names = base.index.union(case.index, sort=False)
    before = base.reindex(names, fill_value=0.0)
    after = case.reindex(names, fill_value=0.0)
    bookings_change = after["bookings"] - before["bookings"]
    revenue_change = after["revenue"] - before["revenue"]
    # The tables count each sale in whole units of a tiny size. The largest change takes up what that rounds away.
    largest = int(revenue_change.abs().argmax())
    revenue_change.iloc[largest] += gain - revenue_change.sum()
    is_sold_in_both = (before["bookings"] > 0) & (after["bookings"] > 0)
    at_base_fare = bookings_change * before["revenue"] / before["bookings"]
    passengers = at_base_fare.where(is_sold_in_both, revenue_change)
    return pd.DataFrame(
        {
            "base_bookings": before["bookings"],
            "base_revenue": before["revenue"],
            "bookings_change": bookings_change,
            "revenue_change": revenue_change,
            "passengers": passengers,
            "fares": revenue_change - passengers,
        }
    )


def _market_sales(record: Record, controller: str) -> pd.DataFrame:
    segments = record.table("segments", controller)
    segments["bookings"] = segments[_PURCHASES].sum(axis=1)
    return segments.groupby("market", sort=False)[["bookings", "revenue"]].sum()


class _LegSize(NamedTuple):
    """What a leg's share of a connection may go by. Each is 0 if it is unknown."""

    distance: float
    nonstop_fare: float


def _leg_sizes(scenario: Scenario) -> dict[str, _LegSize]:
    nonstop_fares = defaultdict(list)
    for product in scenario.products:
        if len(product.legs) == 1:
            nonstop_fares[product.legs[0]].append(product.fare)
    return {leg.id: _LegSize(leg.distance or 0.0, fmean(nonstop_fares[leg.id] or [0.0])) for leg in scenario.legs}


def _shares(legs: Sequence[_LegSize]) -> list[float]:
    """By distance if every leg has one, or else by the mean nonstop fare if every leg has that, or else equal."""
    for weights in ([leg.distance for leg in legs], [leg.nonstop_fare for leg in legs]):
        if all(weights):
            return [weight / sum(weights) for weight in weights]
    return [1 / len(legs)] * len(legs)


def _leg_sales(record: Record, controller: str, sizes: dict[str, _LegSize]) -> pd.DataFrame:
    scenario = record.scenario
    sold = record.table("products", controller)
    leg_bookings = dict.fromkeys((leg.id for leg in legs_of(scenario, scenario.airline)), 0.0)
    leg_revenue = leg_bookings.copy()
    products = products_of(scenario, scenario.airline)
    for product, bookings, revenue in zip(products, sold["bookings"], sold["revenue"], strict=True):
        shares = _shares([sizes[leg] for leg in product.legs])
        for leg, share in zip(product.legs, shares, strict=True):
            leg_bookings[leg] += bookings
            leg_revenue[leg] += share * revenue
    return pd.DataFrame({"bookings": leg_bookings, "revenue": leg_revenue})
