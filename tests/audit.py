"""What must hold for every controller on any scenario."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from irrelevant import in_other_currency, in_other_time_unit, joined, other_market, renamed, shuffled

import booksim
from booksim.engine.tally import PROFILED
from booksim.storage.tables import RIVAL_TABLES, TABLES

SIGMAS = 5.5
"""So many comparisons are made that a smaller allowance would be crossed by chance."""
PAST_PROFILED = PROFILED + 10
"""Replications enough for some to take the compiled engine's shortcuts, which the profiled ones don't."""


def party_of(event):
    return 1 if pd.isna(event.get("party")) else int(event["party"])


def audit(data, events):
    """Replay a log against the scenario, and return the most bookings that each leg held."""
    products, held, most, waiting = {item["id"]: item for item in data["products"]}, Counter(), Counter(), {}
    carrier = {leg["id"]: data.get("airline") and leg.get("carrier", data["airline"]) for leg in data["legs"]}
    assert events["time"].is_monotonic_increasing
    for event in events.to_dict("records"):
        kind = event["event"]
        if kind in ("arrival", "offer"):
            waiting[kind] = event
        elif kind in ("booking", "lost_sale"):
            offer = waiting["offer"]
            ranking = waiting["arrival"]["ranking"] if event["ranking"] is None else event["ranking"]
            best_open = next((name for name in ranking if name in offer["offered"]), None)
            assert best_open == (event["product"] if kind == "booking" else None)
            assert (event["outcome"] == "never_interested") == (not ranking)
            is_with_rival = kind == "booking" and carrier[products[best_open]["legs"][0]] != data.get("airline")
            assert (event["outcome"] == "flew_with_rival") == is_with_rival
            is_first = bool(ranking) and best_open == ranking[0]
            assert (event["outcome"] == "first_choice") == (is_first and not is_with_rival)
            too_late = [name for name, why in zip(offer["closed"], offer["reasons"], strict=True) if why == "fare_rule"]
            allowed = [name for name in ranking if name not in too_late]
            assert (event["outcome"] == "lost_to_fare_rule") == (bool(ranking) and not allowed)
            assert (event["outcome"] == "lost_to_closure") == (bool(allowed) and best_open is None)
        if kind == "booking":
            product = products[event["product"]]
            lowest, highest = product.get("price_range", [product["fare"]] * 2)
            assert lowest <= event["price"] == offer["prices"][offer["offered"].index(product["id"])] <= highest
            assert event["time"] < data["horizon"] - product.get("advance_purchase", 0)
            held.update(product["legs"] * party_of(event))
            most |= held
        elif kind in ("cancellation", "no_show", "denied_boarding"):
            held.subtract(products[event["product"]]["legs"] * party_of(event))
    assert all(held[leg["id"]] <= leg["capacity"] for leg in data["legs"])
    return most


def check_engines_and_logs(scenario, lineup, replications, workers=1):
    """`scenario` is a dict that is written out, or any loaded scenario."""
    data = scenario if isinstance(scenario, dict) else scenario.to_dict()
    result = booksim.compare(scenario, lineup, replications=replications, engine="compiled", workers=1)
    other = booksim.compare(scenario, lineup, replications=replications, engine="simpy", workers=workers)
    has_rivals = len(result.scenario.carriers()) > 1
    for name in (*TABLES, *RIVAL_TABLES) if has_rivals else TABLES:
        pd.testing.assert_frame_equal(result.table(name), other.table(name), check_exact=True)
    dearest = max(product["fare"] for product in data["products"])
    for name in lineup:
        revenues = result.revenues(name)
        for replication in (0, replications - 1):
            events = result.events(name, replication)
            most = audit(data, events)
            if has_rivals:
                earned = result.table("airlines", name).set_index(["replication", "carrier"])["revenue"][replication]
                logged = events.groupby("carrier")["revenue"].sum().reindex(earned.index, fill_value=0)
                assert logged.to_numpy() == pytest.approx(earned.to_numpy(), abs=1e-9 * dearest), name
                events = events[events["carrier"] == data["airline"]]
            assert events["revenue"].sum() == pytest.approx(revenues[replication], abs=1e-9 * dearest), name
            assert "overbooking" in data or all(most[leg["id"]] <= leg["capacity"] for leg in data["legs"]), name
        for table in ("products", "segments"):
            total = result.table(table, name)["revenue"].sum()
            assert total == pytest.approx(revenues.mean(), abs=1e-6 * dearest), name


def _same_bound(result, other, factor=1.0, added=0.0):
    assert (result.bound is None) == (other.bound is None)
    if result.bound is not None and result.manifest.bound_exact and other.manifest.bound_exact:
        dearest = max(product.fare for product in other.scenario.products)
        assert other.bound == pytest.approx(factor * result.bound + added, rel=1e-6, abs=1e-6 * dearest)


def _differ_beyond_noise(revenues, other_mean):
    error = revenues.std(ddof=1) * np.sqrt(2 / len(revenues))
    return abs(other_mean - revenues.mean()) > SIGMAS * error + 20 * abs(revenues).max() / len(revenues)


def check_same_revenues(data, changed, lineup, replications, factor=1.0):
    """Every replication earns `factor` times as much in `changed`."""
    result, other = (booksim.compare(case, lineup, replications=replications, workers=1) for case in (data, changed))
    _same_bound(result, other, factor)
    noise = 1e-5 * max(product["fare"] for product in data["products"])
    gaps = {name: abs(other.revenues(name) / factor - result.revenues(name)).max() for name in lineup}
    differing = [name for name, gap in gaps.items() if gap > noise]
    assert not differing, differing


def check_currency(data, lineup, replications, factor):
    check_same_revenues(data, in_other_currency(data, factor), lineup, replications, factor)


def check_names(data, lineup, replications):
    check_same_revenues(data, renamed(data), lineup, replications)


def check_same_means(data, changed, lineup, replications, added_bound=0.0):
    """The products of `data` earn as much in `changed`, but for chance."""
    result, other = (booksim.compare(case, lineup, replications=replications, workers=1) for case in (data, changed))
    _same_bound(result, other, added=added_bound)
    own = other.products[other.products["product"].isin([product["id"] for product in data["products"]])]
    means = own.groupby("controller")["revenue"].sum()
    differing = [name for name in lineup if _differ_beyond_noise(result.revenues(name), means[name])]
    assert not differing, differing


def check_time_unit(data, lineup, replications, factor):
    data = data | {"arrivals": "poisson"}
    check_same_means(data, in_other_time_unit(data, factor), lineup, replications)


def check_row_order(data, lineup, replications, seed):
    check_same_means(data, shuffled(data, seed), lineup, replications)


def check_added_market(data, lineup, replications):
    data = data | {"arrivals": "poisson"}  # per period, the two would share the one arrival
    market = other_market(data)
    bound = booksim.run(market, "fcfs", replications=1).bound
    check_same_means(data, joined(data, market), lineup, replications, bound or 0.0)
