"""The booking history that the airline would have recorded in a run."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from booksim.activity import doing
from booksim.engine.compiled_engine import Crowd
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import root_key
from booksim.engine.recording import look_times, record_departure
from booksim.engine.tally import net_revenue
from booksim.errors import InputError
from booksim.learning.markets import catalogue_of
from booksim.learning.sales import Sales
from booksim.learning.sales_rows import SalesRows, rows_of
from booksim.model.arrays import Floats, Ints, ints
from booksim.model.problem import Problem
from booksim.running.job import choose_engine
from booksim.storage.files import new_file, refuse_to_replace, require_plain_file
from booksim.studies.results.record import Record

LOOKS = 240
"""Every market is looked at this often, so no change is misdated by more than about 1/480 of the horizon."""
EVEN_STRETCHES = 12
"""Sales are cut at least into this many equal parts, so that booking curves show where nothing closes."""
TIME_DIGITS = 7
"""Times are written to this many digits of the horizon: about a second, if sales last two months."""
TICK_NOISE = 1e-6
"""A time that falls short of its last digit by this share of it does so by rounding error."""
ENDINGS = (".csv", ".csv.gz", ".parquet")


def taking_turns(record: Record, controllers: str | Iterable[str] | None) -> list[str]:
    """The run's names for these controllers, or all of its own. Raises InputError for one that it lacks."""
    names = [controllers] if isinstance(controllers, str) else list(controllers or record.controllers)
    return list(dict.fromkeys(record.named(name) for name in names))


def history_of(record: Record, controllers: list[str]) -> pd.DataFrame:
    """A departure for each replication, under each of `controllers` in turn."""
    truth = record.replayer.seller(controllers[0]).truth
    catalogue = catalogue_of(record.scenario)
    own = truth.carriers[0].products
    in_catalogue = {name: at for at, name in enumerate(catalogue.product_ids)}
    product_ids = truth.product_ids[own]
    product_market = catalogue.product_market[ints(in_catalogue[name] for name in product_ids)]
    cuts = _fixed_cuts(truth)
    departures = [_columns(sales.part(own), product_market, cuts) for sales in _replayed(record, controllers)]

    departure = np.repeat(np.arange(len(departures)), [len(columns["product"]) for columns in departures])
    table = pd.DataFrame({"departure": departure})
    for name in list(departures[0]):
        table[name] = np.concatenate([columns.pop(name) for columns in departures])
    table["market"] = pd.Index(catalogue.market_ids).take(table["market"].to_numpy())
    table["product"] = pd.Index(product_ids).take(table["product"].to_numpy())
    if not truth.population.cancel.any():
        del table["cancellations"]
    if not truth.population.no_show.any():
        del table["no_shows"]
    if len(controllers) > 1:
        table["controller"] = pd.Index(controllers).take(departure % len(controllers))
    return table


def _replayed(record: Record, controllers: list[str]) -> Iterator[Sales]:
    """Warns of each controller's first replay that does not earn what the run did."""
    truth = record.replayer.seller(controllers[0]).truth
    looks = np.linspace(0, truth.horizon, LOOKS + 1)
    revenues = [record.revenues(name) for name in controllers]
    agrees = [True] * len(controllers)
    for first, customers in in_portions(truth.population, root_key(record.seed), 0, record.manifest.replications):
        crowd = Crowd(customers)
        for row, number in enumerate(range(first, first + customers.replications)):
            turn = number % len(controllers)
            seller = record.replayer.seller_at(controllers[turn], number)
            grid = look_times(seller, looks)
            engine = choose_engine(seller, "auto")
            met = crowd.met_by(seller) if engine == "compiled" else customers
            with doing(f"replaying {seller.name}, replication {number}"):
                tally, sales = record_departure(seller, engine, met, row, record.seed, number, grid)
            if agrees[turn]:
                revenue = float(net_revenue(tally.totals)[0])
                agrees[turn] = record.replayer.check(seller.name, number, revenue, revenues[turn][number])
            yield sales


def _fixed_cuts(truth: Problem) -> Floats:
    """The scenario's reviews, the airline's deadlines, and even times."""
    deadlines = truth.network.closes[truth.carriers[0].products]
    cuts = np.concatenate([truth.review_times(None), deadlines, truth.review_times(EVEN_STRETCHES)])
    return np.unique(cuts[cuts < truth.horizon])


def _columns(sales: Sales, product_market: Ints, cuts: Floats) -> dict[str, Ints | Floats]:
    """One departure's rows, with numbers in place of names."""
    rows = rows_of(sales, product_market, cuts)
    edges = _before_departure(rows, sales.horizon)
    booked = sales.booked

    def passengers(parties: Ints) -> Ints:
        return np.bincount(rows.booking_row, parties, len(rows.product)).astype(np.int64)

    return {
        "start": edges[rows.stretch],
        "end": edges[rows.stretch + 1],
        "market": product_market[rows.product],
        "product": rows.product,
        "bookings": passengers(booked.party),
        "price": rows.price,
        "cancellations": passengers(np.where(booked.cancelled_at < math.inf, booked.party, 0)),
        "no_shows": passengers(np.where(booked.is_no_show, booked.party, 0)),
    }


def _before_departure(rows: SalesRows, horizon: float) -> Floats:
    """The edges as times before departure, rounded down so that a sale which ends a stretch stays within it.

    Those of a market that would round to one are moved apart.
    """
    ticks_a_unit = 10.0 ** max(TIME_DIGITS - math.ceil(math.log10(horizon)), 0)
    ticks = np.floor((horizon - rows.edges) * ticks_a_unit + TICK_NOISE).astype(np.int64)
    market = rows.edge_market
    edges_before = np.arange(len(market)) - np.searchsorted(market, market)
    edges_after = np.searchsorted(market, market, "right") - 1 - np.arange(len(market))
    ticks = np.maximum(ticks, edges_after)
    # A running minimum puts each edge at least a tick below the one before. The drop starts it afresh in each market.
    lift = edges_before - market * (ticks.max() + len(market))
    ticks = np.minimum.accumulate(ticks + lift) - lift
    return np.where(edges_before == 0, horizon, np.minimum(ticks / ticks_a_unit, horizon))


def check_place(path: Path, overwrite: bool) -> None:
    """Raise InputError unless a history may be written to `path`."""
    require_plain_file(path)
    if not path.name.lower().endswith(ENDINGS):
        raise InputError(f"{path}: a history is written as {', '.join(ENDINGS)}. End the name with one of those.")
    refuse_to_replace(path, overwrite)


def write_history(table: pd.DataFrame, path: Path) -> None:
    """Write the kind of file that the name's ending says."""
    ending = path.suffix.lower()
    with doing("writing the history"), new_file(path) as draft:
        if ending == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False, lineterminator="\n", compression="gzip" if ending == ".gz" else None)
