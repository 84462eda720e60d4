"""Airlines that share their customers. Each pair of rules is compiled anew, so few pairs are used."""

import copy
from typing import ClassVar

import numpy as np
import pytest
from audit import check_engines_and_logs
from reference import poisson_capped, shares, subsets
from samples import close_to, random_scenario, with_budgets, with_parties, with_rivals

import booksim
from booksim.control.knowledge import Knowledge
from booksim.errors import ControllerError
from booksim.model.problem import Problem

FARES = {"Y": 300, "Q": 100}


def duopoly(seats=(12, 12), rival="emsr-b"):
    """Two airlines with one flight each, and customers who like them alike."""

    def weights(by_class):
        return {carrier + name: weight for carrier in "AB" for name, weight in by_class.items()}

    return {
        "name": "duopoly",
        "horizon": 100,
        "airline": "A",
        "rivals": {"B": rival},
        "legs": [
            {"id": carrier, "carrier": carrier, "from": "X", "to": "Z", "capacity": capacity}
            for carrier, capacity in zip("AB", seats, strict=True)
        ],
        "products": [
            {"id": carrier + name, "legs": [carrier], "class": name, "fare": fare}
            for name, fare in FARES.items()
            for carrier in "AB"
        ],
        "segments": [
            {"id": "business", "demand": 10, "curve": "late", "choice": logit(weights({"Y": 2}))},
            {"id": "leisure", "demand": 35, "curve": "early", "choice": logit(weights({"Y": 0.2, "Q": 2}))},
        ],
    }


def logit(weights):
    return {"model": "mnl", "weights": weights, "no_purchase": 1}


def alone(data, carrier):
    """The scenario without the other airline, whose products are struck from the weights."""
    data = copy.deepcopy(data)
    del data["airline"], data["rivals"]
    data["legs"] = [leg for leg in data["legs"] if leg["carrier"] == carrier]
    data["products"] = [product for product in data["products"] if product["id"].startswith(carrier)]
    for segment in data["segments"]:
        weights = segment["choice"]["weights"]
        segment["choice"]["weights"] = {name: weights[name] for name in weights if name.startswith(carrier)}
    data["segments"] = [segment for segment in data["segments"] if segment["choice"]["weights"]]
    return data


def revenues(result, carrier):
    table = result.table("airlines")
    return table[table["carrier"] == carrier]["revenue"].to_numpy()


def same_mean(one, other):
    return abs(one.mean() - other.mean()) <= 4 * np.sqrt(one.var() / len(one) + other.var() / len(other))


def test_two_equal_airlines_earn_the_same():
    result = booksim.run(duopoly(), "emsr-b:solves=1", replications=4000, rivals={"B": "emsr-b:solves=1"}, workers=1)
    assert close_to(revenues(result, "A") - revenues(result, "B"), 0)


def test_customers_who_overflow_from_a_rival_follow_the_closed_form():
    data = duopoly(seats=(1000, 6))
    data["segments"] = [{"id": "all", "demand": 10, "choice": {"model": "list", "order": ["BY", "AY"]}}]
    result = booksim.run(data, "emsr-b:solves=1", replications=4000, rivals={"B": "emsr-b:solves=1"}, workers=1)
    assert close_to(revenues(result, "B"), FARES["Y"] * poisson_capped(10, 6))
    assert close_to(revenues(result, "A"), FARES["Y"] * (10 - poisson_capped(10, 6)))
    assert result.table("segments")["flew_with_rival"].item() == pytest.approx(revenues(result, "B").mean() / 300)


def test_airlines_that_share_no_customer_earn_what_each_earns_alone():
    data = duopoly(seats=(12, 7), rival="emsr-b:solves=1")
    data["segments"] = [
        segment | {"id": carrier + segment["id"]} for carrier in "AB" for segment in alone(data, carrier)["segments"]
    ]
    together = booksim.run(data, "emsr-b:solves=1", replications=4000, workers=1)
    for carrier in "AB":
        by_itself = booksim.run(alone(data, carrier), "emsr-b:solves=1", replications=4000, workers=1)
        assert same_mean(revenues(together, carrier), by_itself.revenues("emsr-b"))


def test_a_rival_with_no_seats_changes_nothing():
    data = duopoly(seats=(12, 0), rival="emsr-b:solves=1")
    together = booksim.run(data, "emsr-b:solves=1", replications=4000, workers=1)
    by_itself = booksim.run(alone(data, "A"), "emsr-b:solves=1", replications=4000, workers=1)
    assert not revenues(together, "B").any()
    assert same_mean(together.revenues("emsr-b"), by_itself.revenues("emsr-b"))
    planned = Knowledge().problem(Problem(booksim.load_scenario(data)))
    assert planned.open_demand() == pytest.approx(Problem(booksim.load_scenario(alone(data, "A"))).open_demand())


@pytest.mark.parametrize("seed", range(6))
def test_an_airline_expects_the_demand_that_is_left_when_its_rivals_are_open(seed):
    data = random_scenario(2 * seed + 1, products=4, curves=False)
    data = with_rivals(with_budgets(data, seed, most_dislikes=1) if seed % 2 else data, seed, rivals=2)
    planned = Knowledge().problem(Problem(booksim.load_scenario(data)))
    fares = {product["id"]: product["fare"] for product in data["products"]}
    rivals = [product for product in data["products"] if product["id"] not in planned.product_ids]
    early = [product["id"] for product in rivals]
    late = [product["id"] for product in rivals if not product["advance_purchase"]]
    for offered in subsets(planned.product_ids):
        expected = dict.fromkeys(planned.product_ids, 0.0)
        for segment in data["segments"]:
            for open_rivals in (early, late):
                for name, share in shares(segment["choice"], [*offered, *open_rivals], fares).items():
                    if name in expected:
                        expected[name] += share * segment["rate"] * data["horizon"] / 2
        flags = np.isin(planned.product_ids, list(offered))
        sampling_error = 0.15 if seed % 2 else 1e-9
        assert planned.open_demand(offered=flags) == pytest.approx(list(expected.values()), abs=sampling_error)


@pytest.mark.parametrize(("seed", "realistic"), [(1, False), (2, False), (3, True), (4, True)])
def test_engines_agree_and_each_carriers_log_adds_up(seed, realistic):
    data = with_rivals(random_scenario(seed, realistic=realistic), seed)
    data = with_parties(data, seed) if realistic else data
    check_engines_and_logs(data | {"rivals": {"B": "emsr-b:solves=3"}}, ["fcfs", "emsr-b"], 60)


class Spy(booksim.Controller):
    seen: ClassVar[list] = []

    def offer(self, state):
        self.seen.append((set(state.seats_left), {item.id for item in state.available}, state.lowest_rival_fare))
        return state.available

    def on_event(self, event, state):
        self.seen.append(event)


def test_a_controller_sees_its_own_airline_and_the_lowest_rival_fare():
    data = duopoly(seats=(1000, 9), rival="emsr-b:solves=1")
    Spy.seen.clear()
    result = booksim.run(data, Spy(), replications=1, workers=1)
    asked = [entry for entry in Spy.seen if isinstance(entry, tuple)]
    heard = [entry for entry in Spy.seen if not isinstance(entry, tuple)]
    assert all(legs == {"A"} and products == {"AY", "AQ"} for legs, products, _ in asked)
    assert {event.product for event in heard} <= {None, "AY", "AQ"}
    assert {name for event in heard for name in event.offered or ()} == {"AY", "AQ"}

    events = result.events(replication=0)
    offers = events[events["event"] == "offer"]["offered"]
    lowest = [min((FARES[name[1]] for name in offer if name[0] == "B"), default=None) for offer in offers]
    assert [fare for _, _, fare in asked[: len(lowest)]] == lowest
    assert set(lowest) >= {100, 300}


class Poacher(booksim.Controller):
    def offer(self, state):
        return ["BY"]


def test_a_controller_cannot_offer_a_rivals_product():
    with pytest.raises(ControllerError, match="offered 'BY', which is no product"):
        booksim.run(duopoly(rival="emsr-b:solves=1"), Poacher(), replications=1, workers=1)
