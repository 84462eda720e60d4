"""A controller's counts as tidy tables. Counts and money are means for one departure."""

import numpy as np
import pandas as pd

from booksim.control.events import OUTCOMES
from booksim.engine import tally as count
from booksim.engine.sellers.seller import Seller, market_classes
from booksim.engine.tally import PRODUCT_COUNTS, TIME_BINS, TOTALS, Tally, net_revenue
from booksim.model.arrays import Floats

TABLES = ("replications", "legs", "products", "segments", "pace", "availability", "seat_prices")
_MONEY = ("sales", "refunds", "denied_cost", "distance_sold")


def controller_tables(seller: Seller, totals: Floats, sums: Tally) -> dict[str, pd.DataFrame]:
    """Each of TABLES, for one controller."""
    truth, marketplace, scenario, runs = seller.truth, seller.marketplace, seller.truth.scenario, len(totals)
    markets, classes = np.array(truth.market_ids, object), np.array(truth.class_ids, object)
    bin_ends = np.linspace(0, truth.horizon, TIME_BINS + 1)[1:]
    _, pair_market, pair_class = market_classes(truth)
    met = pair_market < len(sums.shoppers)
    market_class, period = np.nonzero(sums.shoppers[pair_market[met]])
    shoppers = sums.shoppers[pair_market[market_class], period]
    leg, priced = np.nonzero(sums.seat_prices[:, :, 1])
    product_net = (
        sums.product[:, count.TAKINGS] * marketplace.money_unit
        - sums.product[:, count.BUMPED] * marketplace.denied_cost
    )
    segment_net = (
        sums.segment[:, count.SEGMENT_TAKINGS] * marketplace.money_unit
        - sums.segment[:, count.SEGMENT_BUMPED] * marketplace.denied_cost
    )
    columns = {
        "replications": {
            "replication": np.arange(runs),
            "revenue": net_revenue(totals),
            "load_factor": totals[:, count.SEATS_SOLD] / max(truth.capacity.sum(), 1),
            **{
                name: totals[:, at] if name in _MONEY else totals[:, at].astype(np.int64)
                for at, name in enumerate(TOTALS)
            },
        },
        "legs": {
            "leg": truth.leg_ids,
            "origin": [leg.origin for leg in scenario.legs],
            "destination": [leg.destination for leg in scenario.legs],
            "capacity": truth.capacity,
            "seats_sold": sums.leg[:, 0] / runs,
            "load_factor": sums.leg[:, 0] / runs / np.maximum(truth.capacity, 1),
            "left_full": sums.leg[:, 1] / runs,
        },
        "products": {
            "product": truth.product_ids,
            "market": markets[truth.network.market],
            "class": classes[truth.network.fare_class],
            "fare": truth.network.fare,
            **{name: sums.product[:, at] / runs for at, name in enumerate(PRODUCT_COUNTS[: count.TAKINGS])},
            "revenue": product_net / runs,
        },
        "segments": {
            "segment": truth.segment_ids,
            "market": markets[truth.segment_market],
            "customers": sums.segment[:, : len(OUTCOMES)].sum(axis=1) / runs,
            **{name: sums.segment[:, at] / runs for at, name in enumerate(OUTCOMES)},
            "revenue": segment_net / runs,
        },
        "pace": {
            "until": np.repeat(bin_ends, len(classes)),
            "class": np.tile(classes, TIME_BINS),
            "bookings": sums.pace.ravel() / runs,
        },
        "availability": {
            "market": markets[pair_market[market_class]],
            "class": classes[pair_class[market_class]],
            "until": bin_ends[period],
            "shoppers": shoppers,
            "open": sums.shown[market_class, period] / shoppers,
        },
        "seat_prices": {
            "leg": np.array(truth.leg_ids, object)[leg],
            "until": bin_ends[priced],
            "seat_price": sums.seat_prices[leg, priced, 0] * marketplace.money_unit / sums.seat_prices[leg, priced, 1],
        },
    }
    tables = {name: pd.DataFrame(columns[name]) for name in TABLES}
    for table in tables.values():
        table.insert(0, "controller", seller.name)
    return tables


def stack(parts: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """One table of each kind for all controllers, with names as text even where there are no rows."""
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in TABLES}
    return {
        name: table.astype({key: str for key in table if table[key].dtype == object}) for name, table in tables.items()
    }
