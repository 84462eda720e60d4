"""A controller's counts as tidy tables. Counts and money are means for one departure."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from booksim.control.events import FLEW_WITH_RIVAL, OUTCOMES
from booksim.engine import tally as column
from booksim.engine.sellers.seller import Seller, market_classes
from booksim.engine.tally import PRODUCT_COUNTS, Tally, net_revenue
from booksim.engine.totals import CUSTOMERS, TIME_BINS, TOTALS
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem

TABLES = ("replications", "legs", "products", "segments", "pace", "availability", "seat_prices")
"""Those of every run. They are about the airline whose controllers are compared."""
RIVAL_TABLES = ("airlines",)
"""Those of a run in which it has rivals."""
CABIN_TABLES = ("cabins",)
"""Those of a run in which some leg has several cabins."""
LEARNING_TABLES = ("departures",)
"""Those of a run in which some airline learns."""
_FRACTIONAL = ("sales", "refunds", "denied_cost", "distance_sold")

Columns = dict[str, Any]


def controller_tables(seller: Seller, totals: Floats, sums: Tally, trial_length: int | None) -> dict[str, pd.DataFrame]:
    """Each of TABLES for one seller, from its totals by replication and its sums over them.

    `trial_length` is None if no airline of the run learns.
    """
    replications = len(totals)
    columns = {
        "replications": _replications(seller, totals),
        "legs": _legs(seller, sums, replications),
        "products": _products(seller, sums, replications),
        "segments": _segments(seller, sums, replications),
        "pace": _pace(seller, sums, replications),
        "availability": _availability(seller, sums),
        "seat_prices": _seat_prices(seller, sums),
    }
    tables = {name: pd.DataFrame(columns[name]) for name in TABLES}
    if seller.has_rivals:
        own = seller.truth.carriers[0]
        tables["products"] = tables["products"][own.products].reset_index(drop=True)
        tables["airlines"] = _airlines(seller, totals)
    if seller.truth.supply.cabins.are_several:
        tables["cabins"] = _cabins(seller, sums, replications)
    for table in tables.values():
        if trial_length and "replication" in table:
            table.insert(list(table).index("replication") + 1, "trial", table["replication"] // trial_length)
        table.insert(0, "controller", seller.name)
    return tables


def _names(ids: list[str], numbers: Ints) -> NDArray[np.object_]:
    return np.array(ids, object)[numbers]


def _bin_ends(seller: Seller) -> Floats:
    return np.linspace(0, seller.truth.horizon, TIME_BINS + 1)[1:]


def _net(seller: Seller, takings: Ints, denied: Ints) -> Floats:
    """Takings as money, less the cost of denied boardings."""
    return takings * seller.marketplace.money_unit - denied * seller.marketplace.denied_cost


def _airlines(seller: Seller, totals: Floats) -> pd.DataFrame:
    """The table of replications for each carrier."""
    parts = []
    for number, carrier in enumerate(seller.truth.carriers):
        own = totals[:, number * len(TOTALS) : (number + 1) * len(TOTALS)].copy()
        own[:, CUSTOMERS] = totals[:, CUSTOMERS]
        parts.append(pd.DataFrame({"carrier": carrier.name, **_replications(seller, own, number)}))
    return pd.concat(parts, ignore_index=True)


def _replications(seller: Seller, totals: Floats, carrier: int = 0) -> Columns:
    seats = seller.marketplace.boarding.seats[seller.truth.carriers[carrier].legs].sum()
    counted = {name: totals[:, at] for at, name in enumerate(TOTALS)}
    return {
        "replication": np.arange(len(totals)),
        "revenue": net_revenue(totals),
        "load_factor": counted["seats_sold"] / max(seats, 1),
        **{name: values if name in _FRACTIONAL else values.astype(np.int64) for name, values in counted.items()},
    }


def _legs(seller: Seller, sums: Tally, replications: int) -> Columns:
    """The airline's legs as written. One with several cabins has left full if its last cabin has."""
    truth = seller.truth
    cabins = truth.supply.cabins
    own = np.unique(cabins.whole[truth.carriers[0].legs])
    last = cabins.last[own]

    def of_all_cabins(by_cabin: Floats | Ints) -> Floats:
        return np.bincount(cabins.whole, by_cabin)[own].astype(np.float64)

    def of_products(count: int) -> Floats:
        return of_all_cabins(truth.by_own_cabin(sums.product[:, count] / replications))

    seats = of_all_cabins(cabins.seats).astype(np.int64)
    seats_sold = of_all_cabins(sums.leg[:, column.SEATS_FLOWN]) / replications
    return {
        "leg": _names(cabins.whole_ids, own),
        "origin": [truth.scenario.legs[leg].origin for leg in last],
        "destination": [truth.scenario.legs[leg].destination for leg in last],
        "capacity": seats,
        "seats_sold": seats_sold,
        "load_factor": seats_sold / np.maximum(seats, 1),
        "left_full": sums.leg[last, column.LEFT_FULL] / replications,
        "spill": of_products(column.PRODUCT_SPILL),
        "recapture": of_products(column.PRODUCT_RECAPTURE),
    }


def _cabins(seller: Seller, sums: Tally, replications: int) -> pd.DataFrame:
    """Each cabin of the airline's legs. Seats and upgrades go by where passengers sat, the rest by what they booked."""
    truth = seller.truth
    cabins = truth.supply.cabins
    seats_sold = sums.leg[:, column.SEATS_FLOWN] / replications
    revenue = _net(seller, sums.product[:, column.PRODUCT_TAKINGS], sums.product[:, column.PRODUCT_DENIED])
    prorated = revenue[truth.route_product] * _shares_of_revenue(truth) / replications
    columns = {
        "leg": _names(cabins.whole_ids, cabins.whole),
        "cabin": cabins.names,
        "capacity": cabins.seats,
        "seats_sold": seats_sold,
        "load_factor": seats_sold / np.maximum(cabins.seats, 1),
        "left_full": sums.leg[:, column.LEFT_FULL] / replications,
        "upgrades": sums.leg[:, column.UPGRADED_INTO] / replications,
        **{name: truth.by_own_cabin(sums.product[:, at] / replications) for at, name in enumerate(PRODUCT_COUNTS)},
        "revenue": np.bincount(truth.network.route, prorated, len(cabins.seats)),
    }
    return pd.DataFrame(columns)[truth.carriers[0].legs].reset_index(drop=True)


def _shares_of_revenue(truth: Problem) -> Floats:
    """By entry of `network.route`: as the fare is prorated, or equal if that is 0. Only own cabins have a share."""
    fare = truth.network.fare[truth.route_product]
    equal_shares = 1 / np.diff(truth.supply.boarding.route_start)[truth.route_product]
    shares = np.divide(truth.prorated_fares(), fare, out=equal_shares, where=fare > 0)
    return np.where(truth.supply.cabins.is_own, shares, 0.0)


def _products(seller: Seller, sums: Tally, replications: int) -> Columns:
    truth = seller.truth
    revenue = _net(seller, sums.product[:, column.PRODUCT_TAKINGS], sums.product[:, column.PRODUCT_DENIED])
    return {
        "product": truth.product_ids,
        "market": _names(truth.market_ids, truth.network.market),
        "class": _names(truth.class_ids, truth.network.fare_class),
        "fare": truth.supply.fare,
        **{name: sums.product[:, at] / replications for at, name in enumerate(PRODUCT_COUNTS)},
        "revenue": revenue / replications,
    }


def _segments(seller: Seller, sums: Tally, replications: int) -> Columns:
    population = seller.truth.population
    outcomes = {at: name for at, name in enumerate(OUTCOMES) if at != FLEW_WITH_RIVAL or seller.has_rivals}
    revenue = _net(seller, sums.segment[:, column.SEGMENT_TAKINGS], sums.segment[:, column.SEGMENT_DENIED])
    return {
        "segment": population.segment_ids,
        "market": population.market_ids,
        "customers": sums.segment[:, : len(OUTCOMES)].sum(axis=1) / replications,
        **{name: sums.segment[:, at] / replications for at, name in outcomes.items()},
        "revenue": revenue / replications,
    }


def _pace(seller: Seller, sums: Tally, replications: int) -> Columns:
    classes = np.array(seller.truth.class_ids, object)
    return {
        "until": np.repeat(_bin_ends(seller), len(classes)),
        "class": np.tile(classes, TIME_BINS),
        "bookings": sums.pace.ravel() / replications,
    }


def _availability(seller: Seller, sums: Tally) -> Columns:
    """A row for each market, class and time bin in which somebody shopped."""
    truth = seller.truth
    _, pair_market, pair_class = market_classes(truth)
    has_shoppers = pair_market < len(sums.shoppers)
    pair, time_bin = np.nonzero(sums.shoppers[pair_market[has_shoppers]])
    shoppers = sums.shoppers[pair_market[pair], time_bin]
    return {
        "market": _names(truth.market_ids, pair_market[pair]),
        "class": _names(truth.class_ids, pair_class[pair]),
        "until": _bin_ends(seller)[time_bin],
        "shoppers": shoppers,
        "open": sums.shown[pair, time_bin] / shoppers,
    }


def _seat_prices(seller: Seller, sums: Tally) -> Columns:
    """A row for each leg and time bin in which a shopper met a seat price."""
    leg, time_bin = np.nonzero(sums.seat_prices[:, :, column.PRICE_COUNT])
    met = sums.seat_prices[leg, time_bin]
    return {
        "leg": _names(seller.truth.leg_ids, leg),
        "until": _bin_ends(seller)[time_bin],
        "seat_price": met[:, column.PRICE_SUM] * seller.marketplace.money_unit / met[:, column.PRICE_COUNT],
    }


def stack(parts: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """One table of each kind for all controllers, with names as text even where there are no rows."""
    return {name: _with_text(pd.concat([part[name] for part in parts], ignore_index=True)) for name in parts[0]}


def _with_text(table: pd.DataFrame) -> pd.DataFrame:
    """Only the columns that need it are converted, since the table's own `astype` copies every one."""
    for name, dtype in table.dtypes.items():
        if pd.api.types.is_object_dtype(dtype):
            table[name] = table[name].astype(str)
    return table
