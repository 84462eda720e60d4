"""Every rule decides for a whole party, and plans allow for parties."""

import functools
import itertools
import math
from collections import Counter
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from samples import EVERY_CONTROLLER, close_to, one_flight, random_scenario
from scipy.stats import binom, nbinom

import booksim
from booksim import toolkit
from booksim.control.knowledge import Knowledge
from booksim.optimize.dynamic import network_sweep
from booksim.optimize.limits.departure_limit import _Shows
from booksim.storage.tables import TABLES

PARTY = [0.2, 0.4, 0.1, 0.3]
DISPERSION = 3


def problem_of(data):
    return toolkit.Problem(booksim.load_scenario(data))


def segment(name, demand, party, *order, **choice):
    return {"id": name, "demand": demand, "party": party, "choice": {"model": "list", "order": order, **choice}}


def two_fares(seats, *segments, **settings):
    products = [
        {"id": "Y", "legs": ["L"], "class": "Y", "fare": 400},
        {"id": "Q", "legs": ["L"], "class": "Q", "fare": 100},
    ]
    return one_flight(seats) | {"products": products, "segments": list(segments), **settings}


def two_legs():
    """The size of a party tells much of its tastes."""
    return {
        "name": "two-legs",
        "horizon": 12,
        "arrivals": "per-period",
        "legs": [
            {"id": "AB", "from": "A", "to": "B", "capacity": 5},
            {"id": "BC", "from": "B", "to": "C", "capacity": 4},
        ],
        "products": [
            {"id": "Y", "legs": ["AB"], "class": "Y", "fare": 300},
            {"id": "Q", "legs": ["AB"], "class": "Q", "fare": 160},
            {"id": "T", "legs": ["AB", "BC"], "class": "Q", "fare": 250},
            {"id": "S", "legs": ["BC"], "class": "Y", "fare": 140},
        ],
        "segments": [
            segment("business", 2, [0.9, 0.1], "Q", "Y", stay=[0.9]),
            segment("families", 4, [0.1, 0.3, 0.6], "Q", "Y", stay=[0.1]),
            segment("through", 3, [0.5, 0.5], "T"),
            segment("short", 2.5, [0.5, 0, 0.3, 0, 0.2], "S"),
        ],
    }


def brute_force(data):
    """The best revenue from per-period lists, for a seller who sees a party's size and market but not its segment."""
    products = {product["id"]: product for product in data["products"]}
    legs = [leg["id"] for leg in data["legs"]]
    comers = {}
    for group in data["segments"]:
        mean = sum(size * chance for size, chance in enumerate(group["party"], 1))
        for size, chance in enumerate(group["party"], 1):
            arrival = group["demand"] / data["horizon"] / mean * chance
            comers.setdefault((frozenset(group["choice"]["order"]), size), []).append((arrival, group["choice"]))

    def after(seats, name, size):
        return tuple(left - size * (leg in products[name]["legs"]) for leg, left in zip(legs, seats, strict=True))

    def margin(choice, margins):
        reach = 1.0
        for name, stay in zip(choice["order"], [*choice.get("stay", []), 0], strict=True):
            if name in margins:
                return reach * margins[name]
            reach *= stay
        return 0.0

    @functools.cache
    def value(periods, seats):
        if not periods:
            return 0.0
        total = unsold = value(periods - 1, seats)
        for (market, size), kinds in comers.items():
            margins = {
                name: size * products[name]["fare"] + value(periods - 1, after(seats, name, size)) - unsold
                for name in market
                if min(after(seats, name, size)) >= 0
            }
            offers = (names for count in range(len(margins) + 1) for names in itertools.combinations(margins, count))
            total += max(
                sum(arrival * margin(choice, {name: margins[name] for name in names}) for arrival, choice in kinds)
                for names in offers
            )
        return total

    return value(data["horizon"], tuple(leg["capacity"] for leg in data["legs"]))


def holding(make_rule):
    class Holding(booksim.Controller):
        def prepare(self, problem):
            self.rule = make_rule(problem)

    return Holding()


def revenues_under(data, controller):
    return set(booksim.run(data, controller, replications=5, workers=1).table("replications")["revenue"])


@pytest.mark.parametrize("listed", [10, 0], ids=["listed", "searched"])
def test_the_exact_dp_agrees_with_brute_force(monkeypatch, listed):
    monkeypatch.setattr(network_sweep, "LISTED_PRODUCTS", listed)
    assert toolkit.solve_network_dp(problem_of(two_legs())).value == pytest.approx(brute_force(two_legs()), rel=1e-6)


def test_exact_earns_the_optimum():
    result = booksim.run(two_legs(), "exact", replications=100_000, workers=1)
    assert close_to(result.revenues("exact"), brute_force(two_legs()))


def test_a_leg_dp_is_exact_for_one_leg():
    data = two_fares(7, segment("dear", 4, [0.5, 0.5], "Y"), segment("cheap", 12, PARTY, "Q"), horizon=20)
    per_period = data | {"arrivals": "per-period"}
    assert toolkit.decompose(problem_of(per_period)).values[0] == pytest.approx(brute_force(per_period))
    poisson = problem_of(data)
    assert toolkit.decompose(poisson).values[0] == pytest.approx(toolkit.solve_network_dp(poisson).value, rel=1e-3)


def test_a_party_is_charged_for_every_seat_that_it_takes():
    """The last five seats cost 190, 90, 80, 30 and 20, and the fare is 100."""
    prices = np.array([190.0, 90, 80, 30, 20])
    table = toolkit.fixed_prices(np.zeros(1))._replace(width=np.array([5]), prices=prices)
    data = one_flight(5, 20, segment={"party": PARTY})
    result = booksim.run(data, holding(lambda _: toolkit.BidPrices(table)), replications=20, workers=1)
    seen = set()
    for replication in range(20):
        left = 5
        for event in result.events(replication=replication, event=["booking", "lost_sale"]).itertuples():
            size = int(event.party)
            pays = size <= left and prices[left - size : left].sum() <= 100 * size
            assert (event.event == "booking") == pays
            seen.add((left, size))
            left -= size * pays
    assert {(3, 2), (3, 3), (4, 4)} <= seen


@pytest.mark.parametrize(
    "make_rule",
    [
        lambda problem: toolkit.Allocations(np.array([20, 8])),
        lambda problem: toolkit.BookingLimits.of(problem, [toolkit.LimitRow("L", "Q", 8)]),
        lambda problem: toolkit.NestedLimits(
            toolkit.class_nesting(problem, [0.0])._replace(protected=np.array([[0.0, 12.0]]))
        ),
    ],
    ids=["allocations", "booking limits", "nested limits"],
)
@pytest.mark.parametrize(("party", "admitted"), [([0, 1], 8), ([0, 0, 1], 6)])
def test_a_limit_admits_all_of_a_party_or_none(make_rule, party, admitted):
    data = two_fares(20, segment("dear", 0, [1], "Y"), segment("cheap", 200, party, "Q"))
    assert revenues_under(data, holding(make_rule)) == {100 * admitted}


def test_a_party_borrows_seats_from_several_segments():
    data = two_fares(20, segment("a", 0, [1], "Q"), segment("b", 0, [1], "Q"), segment("c", 200, [0, 0, 0, 0, 1], "Q"))
    controller = holding(lambda problem: toolkit.BackupSeats(problem.tastes, np.full(3, 2), np.ones(3), True, True))
    controller.sees_segments = True
    assert revenues_under(data, controller) == {500}


@pytest.mark.parametrize("adjust", [False, True])
@pytest.mark.parametrize(("sd", "variance"), [(None, 30 * DISPERSION), (15, 225)])
def test_emsr_b_protects_against_the_passengers_variance(adjust, sd, variance):
    data = two_fares(100, segment("dear", 30, PARTY, "Y") | {"sd": sd}, segment("cheap", 100, [1], "Q"))
    protected = toolkit.class_nesting(problem_of(data), [0.0], adjust).protected[0, 1]
    assert protected == round(NormalDist(30, math.sqrt(variance)).inv_cdf(0.75))


@pytest.mark.parametrize("seats_for", [toolkit.littlewood_seats, toolkit.pnlp_seats])
def test_allocations_allow_for_the_passengers_variance(seats_for):
    problem = problem_of(two_fares(100, segment("dear", 30, PARTY, "Y"), segment("cheap", 1000, [1], "Q")))
    with_that_variance = nbinom(30 / (DISPERSION - 1), 1 / DISPERSION)
    assert seats_for(problem, problem.open_demand())[0] == pytest.approx(with_that_variance.ppf(0.75))


def test_overbooking_knows_that_parties_stay_away_together():
    pairs = np.arange(13)
    denied = binom.pmf(pairs, 12, 0.8) @ np.maximum(2 * pairs - 20, 0)
    assert _Shows(0.8, 2.0).beyond(20, np.array([24]))[0] == pytest.approx(denied)

    def limit(party):
        data = one_flight(100, 300, segment={"party": party, "no_show": 0.2}, overbooking={"denied_cost": 1000})
        return Knowledge(None, "auto").problem(problem_of(data)).seats[0]

    assert 100 < limit(PARTY) < limit([1]) - 2


@pytest.mark.parametrize(("seats", "denied_cost"), [(30, 100), (30, 1000), (60, 400)])
def test_overbooking_with_parties_earns_about_as_much_as_the_best_limit(seats, denied_cost):
    def revenue(limit):
        overbooking = {"denied_cost": denied_cost, "limit": limit}
        data = one_flight(seats, 3 * seats, segment={"party": PARTY, "no_show": 0.15}, overbooking=overbooking)
        return booksim.run(data, "fcfs", replications=2000, workers=1).revenues("fcfs").mean()

    best = max(revenue((limit + 0.5) / seats) for limit in range(seats, seats + 9))
    assert revenue("auto") > 0.99 * best


@pytest.mark.parametrize("controller", ["bid-price:raise=true", "auto:exact=false,budget=0.01"])
def test_a_controller_that_plans_for_single_travellers_says_so(controller):
    def printed(party):
        data = two_fares(7, segment("dear", 4, party, "Y"), segment("cheap", 12, party, "Q"))
        return " ".join(str(booksim.run(data, controller, replications=2, workers=1)).split())

    assert "single travellers" in printed(PARTY)
    assert "single travellers" not in printed([1])


def test_a_bound_is_shown_only_where_a_partys_size_tells_nothing():
    telling = two_legs()
    assert booksim.plan(telling).bound is None
    result = booksim.run(telling, "fcfs", replications=1)
    assert result.bound is None
    assert "parties" in str(result)

    telling["segments"][0]["party"] = telling["segments"][1]["party"]
    bounds = booksim.plan(telling).bounds
    assert set(bounds) == {"cdlp", "optimum"}
    assert bounds["cdlp"] > bounds["optimum"] == pytest.approx(brute_force(telling), rel=1e-6)


def test_rehearsals_meet_parties():
    rehearsal = toolkit.Rehearsal(problem_of(one_flight(10, 200, segment={"party": [0, 0, 1]})))
    assert (rehearsal.revenues([toolkit.BidPrices(toolkit.fixed_prices(np.zeros(1)))], 5) == 900).all()


def test_engines_agree_and_logs_add_up():
    data = random_scenario(3, realistic=True)
    for group, party in zip(data["segments"], itertools.cycle([PARTY, [1], [0.5, 0, 0.5]])):
        group["party"] = party
    compiled, simpy = (
        booksim.compare(data, EVERY_CONTROLLER, replications=6, engine=engine, workers=1)
        for engine in ("compiled", "simpy")
    )
    for table in TABLES:
        pd.testing.assert_frame_equal(compiled.table(table), simpy.table(table), check_exact=True)
    for name in EVERY_CONTROLLER:
        events = compiled.events(name, 5)
        assert events["revenue"].sum() == pytest.approx(compiled.revenues(name)[5]), name
        held = Counter()
        for event in events.itertuples():
            if event.event in ("booking", "cancellation", "no_show", "denied_boarding"):
                held.update(dict.fromkeys(event.legs, event.party if event.event == "booking" else -event.party))
        assert all(held[leg["id"]] <= leg["capacity"] for leg in data["legs"]), name
