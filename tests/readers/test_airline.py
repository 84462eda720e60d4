"""Itineraries and weights built from a timetable."""

import json
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import pytest

import booksim
from booksim.errors import InputWarning
from booksim.model.problem import Problem
from booksim.readers.airline.parts import Airline
from booksim.readers.airline.timetable.itineraries import build_itineraries
from booksim.readers.airline.utilities import _rounded


def airline(flights, trip=("A", "C"), kind=(), **rest):
    keys = dict(zip(("from", "to"), trip, strict=True))
    return {
        "legs": [
            dict(zip(("id", "from", "to", "departs", "arrives", "distance"), flight, strict=False), capacity=50)
            for flight in flights
        ],
        "fares": [keys | {"class": "Y", "fare": 300}, keys | {"class": "Q", "fare": 100, "restrictions": "a+b"}],
        "demand": [keys | {"type": "t", "demand": 40}],
        "customer_types": {"t": {"price": 0.5, "elsewhere": 0.3, **dict(kind)}},
        **rest,
    }


def routes(data):
    built = build_itineraries(Airline.model_validate(data))
    return {
        tuple(flight.leg.id for flight in option.flights): option.minutes
        for options in built.values()
        for option in options
    }


class RandomFlight(NamedTuple):
    origin: str
    destination: str
    departs: int
    minutes: int

    @property
    def arrives(self):
        return self.departs + self.minutes


def random_flight(rng):
    origin, destination = map(str, rng.choice(list("ABCDE"), 2, replace=False))
    return RandomFlight(origin, destination, departs=30 * int(rng.integers(48)), minutes=30 * int(rng.integers(1, 9)))


def clock(minutes):
    return f"{minutes // 60 % 24}:{minutes % 60:02d}"


def minutes_if_flown_in_turn(flights, shortest_wait, longest_wait):
    """None if they make no itinerary."""
    waits = [(onward.departs - inbound.arrives) % (24 * 60) for inbound, onward in pairwise(flights)]
    airports = [flights[0].origin, *(flight.destination for flight in flights)]
    they_meet = all(inbound.destination == onward.origin for inbound, onward in pairwise(flights))
    waits_are_allowed = all(shortest_wait <= wait <= longest_wait for wait in waits)
    if they_meet and waits_are_allowed and len(set(airports)) == len(airports):
        return sum(waits) + sum(flight.minutes for flight in flights)
    return None


@pytest.mark.parametrize("seed", range(5))
def test_itineraries_equal_a_search_through_all_orders_of_flights(seed):
    rng = np.random.default_rng(seed)
    flights = {f"F{number}": random_flight(rng) for number in range(24)}
    expected = {}
    for length in (1, 2, 3):
        for names in permutations(flights, length):
            minutes = minutes_if_flown_in_turn([flights[name] for name in names], shortest_wait=60, longest_wait=300)
            if minutes is not None:
                expected[names] = minutes
    rows = [
        (name, flight.origin, flight.destination, clock(flight.departs), clock(flight.arrives))
        for name, flight in flights.items()
    ]
    connections = {"min_minutes": 60, "max_minutes": 300, "max_stops": 2, "max_detour": 99}
    assert routes(airline(rows, connections=connections)) == expected


def test_time_zones_summer_time_and_the_date_line():
    zones = {"JFK": "America/New_York", "ZRH": "Europe/Zurich", "NRT": "+9", "LAX": "UTC-7", "DEL": "+05:30"}
    flights = [
        ("1", "JFK", "ZRH", "17:00", "07:00"),
        ("2", "ZRH", "DEL", "09:00", "20:30"),
        ("3", "NRT", "LAX", "17:00", "11:00"),
        ("4", "LAX", "NRT", "23:30", "03:30+2"),
    ]
    assert routes(airline(flights, airports=zones, date="2027-06-15")) == {
        ("1",): 480,
        ("2",): 480,
        ("1", "2"): 1080,
        ("3",): 600,
        ("4",): 720,
    }
    when_only_new_york_has_summer_time = routes(airline(flights, airports=zones, date="2027-03-20"))
    assert when_only_new_york_has_summer_time["1",] == 540


def test_dated_flights_do_not_repeat_daily():
    flights = [
        ("1", "A", "B", "2027-01-02 08:00", "09:00"),
        ("2", "B", "C", "2027-01-01 10:00", "11:00"),
        ("3", "B", "C", "2027-01-02 10:00", "11:00"),
    ]
    assert set(routes(airline(flights))) == {("1",), ("2",), ("3",), ("1", "3")}


FLIGHTS = [
    ("1", "A", "C", "06:00", "08:00", 500),
    ("2", "A", "B", "23:00", "00:30", 400),
    ("3", "B", "C", "01:30", "03:00", 400),
]


def test_detours_are_limited():
    assert ("2", "3") in routes(airline(FLIGHTS, connections={"max_detour": 1.6}))
    assert ("2", "3") not in routes(airline(FLIGHTS, connections={"max_detour": 1.5}))


def test_utilities_follow_the_documented_formula():
    kind = {
        "stops": 0.7,
        "duration": 0.2,
        "time_of_day": 0.1,
        "preferred_times": ["02:00"],
        "restrictions": {"a": 0.4, "*": 0.05},
    }
    utilities = booksim.load_scenario(airline(FLIGHTS, kind=kind, horizon=9)).segments[0].choice.utilities
    assert utilities == pytest.approx({"1:Y": -1.4, "1:Q": -0.85, "2+3:Y": -2.4, "2+3:Q": -1.85})


@pytest.mark.parametrize("nests", ["none", "flight", "class"])
@pytest.mark.parametrize("elsewhere", [0, 0.3])
def test_the_stated_share_buys_elsewhere(nests, elsewhere):
    scenario = booksim.load_scenario(airline(FLIGHTS, kind={"nests": nests, "elsewhere": elsewhere}, horizon=9))
    assert Problem(scenario).open_demand().sum() == pytest.approx(40 * (1 - elsewhere))
    with_ample_seats = booksim.run(scenario, "fcfs", replications=500, capacity=9)
    assert with_ample_seats.replications["bookings"].mean() == pytest.approx(40 * (1 - elsewhere), rel=0.04)


def test_check_warns_of_what_looks_wrong(cli, tmp_path):
    data = airline(FLIGHTS, horizon=9)
    data["demand"] += [
        {"from": "C", "to": "a", "type": "t", "demand": 7},
        {"from": "A", "to": "B", "type": "t", "demand": 5},
    ]
    data["fares"].append({"from": "B", "to": "C", "class": "Y", "fare": 50})
    data["legs"][0]["capacity"] = 1
    (tmp_path / "a.json").write_text(json.dumps(data))
    status, _, err = cli("check", "a.json")
    assert status == 0
    for words in (
        "no itinerary is left out, 7.0 customers in all: C-A",
        "no fare",
        "Nobody considers these products: 3:Y",
        "over 3 times the seats on: 1",
    ):
        assert err.count(words) == 1
    with pytest.warns(InputWarning):
        booksim.load_scenario(data)


def test_too_many_itineraries_are_refused():
    flights = [(f"in{number}", "A", "B", "08:00", "09:00") for number in range(1100)]
    flights += [(f"out{number}", "B", "C", "10:00", "11:00") for number in range(1100)]
    with pytest.raises(booksim.InputError, match="more itineraries than the limit"):
        booksim.load_scenario(airline(flights, horizon=9))


def test_overrides_reach_both_the_tables_and_what_is_built():
    changes = {"customer_types.leisure.cancel": 0.5, "legs.0001.capacity": 7, "segments.H1-H2:business.demand": 3}
    scenario = booksim.load_scenario("two-hub-airline", overrides=changes)
    assert (scenario.legs[0].capacity, scenario.segments[0].demand, scenario.segments[1].cancel) == (7, 3, 0.5)


@pytest.mark.parametrize(("flags", "path"), [([], "scenario.yaml"), (["--tables"], "airline/scenario.yaml")])
def test_init_writes_something_valid_and_never_overwrites(cli, flags, path):
    assert cli("init", *flags).status == 0
    assert cli("check", path)[::2] == (0, "")
    assert cli("init", *flags).status == 2


def test_utilities_are_rounded_as_python_rounds_them():
    random = np.random.default_rng(1)
    near_halves = (random.integers(-(10**11), 10**11, 2000) + 0.5) / 1e9
    utilities = np.concatenate([near_halves, random.normal(size=2000) * 10.0 ** random.integers(-10, 12, 2000)])
    assert _rounded(utilities).tolist() == [round(utility, 9) for utility in utilities.tolist()]
