"""Cabins in scenario files and in tables."""

import json
import math
import warnings

import pytest

from booksim import InputError, Scenario, load_scenario
from booksim.errors import InputWarning

FLIGHTS = ["1,A,H,08:00,09:00", "2,H,B,10:00,13:00", "3,A,B,12:00,15:00"]
FARES = "from,to,class,fare,cabin\nA,B,C,900,{J}\nA,B,M,300,{Y}\nA,H,C,400,{J}\nA,H,M,100,{Y}\n"
ONE_CABIN_FARES = "from,to,class,fare\nA,B,C,900\nA,B,M,300\nA,H,C,400\nA,H,M,100\n"
TASTES = {"price": 0.5, "elsewhere": 0.2, "cabins": {"Y": 2}}


def listed(*capacities, cabin="J", **settings):
    """One product across legs with these capacities."""
    legs = [{"id": f"L{n}", "from": n, "to": n + 1, "capacity": seats} for n, seats in enumerate(capacities, 1)]
    product = {"id": "P", "legs": [leg["id"] for leg in legs], "class": "C", "fare": 900, "cabin": cabin}
    segment = {"id": "S", "demand": 9, "choice": {"model": "list", "order": ["P"]}}
    return {"horizon": 10, "legs": legs, "products": [product], "segments": [segment], **settings}


def timetable(header, *seats):
    return "\n".join([f"id,from,to,departs,arrives,{header}", *map(",".join, zip(FLIGHTS, seats, strict=True))])


def load(folder, legs, fares=None, reading=(), tastes=TASTES, settings=(), **changes):
    """The airline, and its warnings other than that nobody sells business class from A to H."""
    (folder / "legs.csv").write_text(legs)
    (folder / "fares.csv").write_text(fares or FARES.format(J="J", Y="Y"))
    data = {
        "horizon": 30,
        "legs": {"file": str(folder / "legs.csv"), **dict(reading)},
        "fares": str(folder / "fares.csv"),
        "demand": [{"from": "A", "to": place, "type": "all", "demand": 50} for place in "BH"],
        "customer_types": {"all": tastes},
        **dict(settings),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return load_scenario(data, **changes)


def seats_of(scenario):
    return [leg["capacity"] for leg in scenario.to_dict()["legs"]]


def test_cabins_keep_their_order_through_json():
    scenario = load_scenario(listed({"Suite": 2, "J": 12, "Basic": 108}))
    assert scenario.legs[0].capacity == 122
    assert scenario.legs[0].cabins == (("Suite", 2), ("J", 12), ("Basic", 108))
    assert load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"capacity": 0.5}, {"J": 7, "Y": 54}),
        ({"overrides": ["legs.L1.capacity.J=20"]}, {"J": 20, "Y": 107}),
        ({"overrides": ["legs.*.capacity.J+=-50%"]}, {"J": 7, "Y": 107}),
        ({"overrides": ["legs.L1.capacity+=6"]}, {"J": 13, "Y": 113}),
        ({"overrides": ["legs.L1.capacity+=50%"]}, {"J": 20, "Y": 160}),
        ({"overrides": ["legs.L1.capacity=F4J8Y90"]}, {"F": 4, "J": 8, "Y": 90}),
    ],
)
def test_changes_reach_a_cabin(changes, expected):
    data = listed({"J": 13, "Y": 107}, 0)
    for source in (data, load_scenario(data)):
        changed = load_scenario(source, **changes)
        assert seats_of(changed) == [expected, 0]
        assert changed.legs[0].capacity == sum(expected.values())


@pytest.mark.parametrize(
    ("data", "overrides", "message"),
    [
        (listed({"J": 1, "Y": 2}, cabin="F"), [], "products.P.cabin: unknown cabin 'F' on L1. Choose from: J, Y"),
        (listed(100), [], "products.P.cabin: unknown cabin 'J' on L1. Remove 'cabin'"),
        (listed({"J": 1.5, "Y": 2}), [], "legs.L1.capacity.J: expected a whole number"),
        (listed({"J": -1, "Y": 2}), [], "legs.L1.capacity.J: expected a number of at least 0"),
        (listed({}), [], "legs.L1.capacity: expected at least 1 entry"),
        (listed({"J": 1, "Y": 2}), ["legs.L1.capacity.F=3"], "unknown cabin 'F'. Choose from: J, Y"),
        (listed({"J": 1, "Y": 2}), ["legs.L1.cabins={J: 3}"], "cabins are written as the capacity"),
        (listed({"J": 1, "Y": 2}, 5), ["legs.L2.id=L1:J", "products.P.legs=[L1]"], "another leg's id"),
    ],
)
def test_faults_name_the_place_and_the_mend(data, overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(data, overrides=overrides)


def test_economy_before_business_gets_a_warning():
    with pytest.warns(InputWarning, match="L1 are in an unusual order"):
        load_scenario(listed({"Y": 108, "J": 12}))


BY_ROW = "\n".join(
    [
        "id,from,to,departs,arrives,cabin,seats",
        *(f"{FLIGHTS[at]},{seats}" for at, seats in [(0, "Y,70"), (1, "Y,150"), (2, "J,8"), (1, "J,12"), (2, "Y,90")]),
    ]
)
FORMS = {
    "J seats": timetable("J seats,Y seats", "0,70", "12,150", "8,90"),
    "seats_Y first": timetable("seats_Y,seats_J", "70,", "150,12", "90,8"),
    "brackets": timetable("Seats (J),Seats (Y)", "-,70", "12,150", "8,90"),
    "letters": timetable("F,J,Y", "0,0,70", "0,12,150", "0,8,90"),
    "OAG": timetable("Seats,First Seats,Business Seats,Economy Seats", "70,0,0,70", "162,0,12,150", "98,0,8,90"),
    "run together": timetable("BusinessClassSeats,EconomyClassSeats", "0,70", "12,150", "8,90"),
    "configuration": timetable("config", "Y70", "J12Y150VV320", "Y90C8"),
    "rows": BY_ROW,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [{"J": "J", "Y": "Y"}, {"J": "business", "Y": ""}])
def test_every_form_of_table_gives_the_same_airline(tmp_path, form, names):
    scenario = load(tmp_path, FORMS[form], FARES.format(**names))
    assert [[seats for _, seats in leg.cabins] for leg in scenario.legs] == [[70], [12, 150], [8, 90]]
    business = scenario.legs[1].cabins[0][0]
    in_business = [product.id for product in scenario.products if product.cabin == business]
    assert in_business == ["1+2:C", "3:C"]
    assert scenario.segments == load(tmp_path, FORMS["J seats"]).segments
    assert scenario.warnings == ("These fares are not sold, since no flight of their trip has their cabin: A-H C.",)


def test_other_headers_are_mapped_best_first(tmp_path):
    legs = timetable("Couchette,Sleeper berths", "70,0", "150,12", "90,8")
    fares = FARES.format(J="sleeper berths", Y="")
    reading = {"columns": {"capacity": ["Sleeper berths", "Couchette"]}}
    scenario = load(tmp_path, legs, fares, reading, TASTES | {"cabins": {"Couchette": 1}})
    assert scenario.legs[1].cabins == (("Sleeper berths", 12), ("Couchette", 150))


def test_one_cabin_may_be_picked_as_all_the_seats(tmp_path):
    scenario = load(tmp_path, FORMS["OAG"], None, {"columns": {"capacity": "Economy Seats"}})
    assert seats_of(scenario) == [70, 150, 90]


def test_aircraft_and_classes_may_hold_the_cabins(tmp_path):
    settings = {
        "aircraft": {"E70": "Y70", "320": "J12Y150", "319": {"J": 8, "Y": 90}},
        "classes": {"C": {"cabin": "J"}, "M": {}},
    }
    scenario = load(tmp_path, timetable("aircraft", "E70", "320", "319"), ONE_CABIN_FARES, settings=settings)
    expected = load(tmp_path, FORMS["J seats"])
    assert (scenario.legs, scenario.segments) == (expected.legs, expected.segments)


@pytest.mark.parametrize(
    ("legs", "fares"),
    [
        (FORMS["configuration"], ONE_CABIN_FARES),
        (FORMS["OAG"], ONE_CABIN_FARES),
        (FORMS["configuration"], FARES.format(J="Economy", Y="economy")),
        (timetable("seats", "70", "162", "98"), FARES.format(J="Business", Y="Economy")),
        (timetable("seats,cabin", "70,Y", "162,2-class", "98,"), FARES.format(J="J", Y="Y")),
        (timetable("seats,First,Economy", "70,no,yes", "162,yes,yes", "98,yes,yes"), ONE_CABIN_FARES),
    ],
)
def test_cabins_on_one_side_only_leave_a_one_cabin_airline(tmp_path, legs, fares):
    tastes = {"price": 0.5, "elsewhere": 0.2}
    changes = {"overrides": ["legs.2.capacity+=10%"], "tastes": tastes}
    scenario = load(tmp_path, legs, fares, **changes)
    plain = load(tmp_path, timetable("seats", "70", "162", "98"), ONE_CABIN_FARES, **changes)
    assert [leg.capacity for leg in scenario.legs] == [70, 178, 98]
    assert not scenario.has_cabins()
    assert (scenario.products, scenario.segments) == (plain.products, plain.segments)
    assert any("the column 'cabin' is ignored" in warning for warning in scenario.warnings) == ("cabin" in fares)


@pytest.mark.parametrize(
    ("legs", "fares", "message"),
    [
        (FORMS["J seats"], FARES.format(J="W", Y="Y"), "fares.csv, line 2, column 'cabin'.*unknown cabin 'W'"),
        (FORMS["J seats"].replace("12,150", "-1,150"), None, "line 3, column 'J seats'.*at least 0"),
        (FORMS["J seats"].replace("12,150", "many,150"), None, "line 3, column 'J seats'"),
        (FORMS["J seats"].replace("12,150", ","), None, "line 3: no cabin has a number of seats"),
        (f"{BY_ROW}\n{FLIGHTS[1]},J,4", None, "line 7.*repeated"),
        (FORMS["J seats"], FARES.format(J="J", Y="Y").replace(",M,", ",C,"), "a class of its own"),
    ],
)
def test_faults_in_tables_name_their_cell(tmp_path, legs, fares, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, legs, fares)


@pytest.mark.parametrize("override", ["legs.2.capacity.J+=8", "legs.2.capacity.J=20", "legs.2.capacity=C20Y150"])
def test_a_cabin_is_changed_once_in_an_airline_that_was_changed_before(tmp_path, override):
    changed = load_scenario(load(tmp_path, FORMS["J seats"], demand=2), overrides=[override])
    assert seats_of(changed)[1] == {"J": 20, "Y": 150}


def test_cabins_that_do_not_add_up_get_a_warning(tmp_path):
    scenario = load(tmp_path, FORMS["OAG"].replace("162", "180"))
    assert scenario.legs[1].capacity == 162
    assert any("The cabins of 2 don't add up" in warning for warning in scenario.warnings)


def test_a_cabin_counts_by_the_time_spent_in_it(tmp_path):
    utilities = load(tmp_path, FORMS["J seats"]).segments[0].choice.utilities
    # Business costs two lowest fares more, and the feeder is one hour of four.
    assert utilities == pytest.approx({"3:C": -1, "3:M": -2, "1+2:C": -1 - 2 / 4, "1+2:M": -2})


def test_liking_business_is_disliking_economy(tmp_path):
    for model in ({"price": 0.5, "elsewhere": 0.2}, {"budget": 3}):
        liking = load(tmp_path, FORMS["J seats"], tastes=model | {"cabins": {"J": -2}})
        assert liking.segments == load(tmp_path, FORMS["J seats"], tastes=model | {"cabins": {"Y": 2}}).segments
    assert liking.segments[0].choice.costs == {"cabins": {"1+2:C": 0.5, "1+2:M": 2, "3:M": 2}}
    with pytest.raises(InputError, match=r"customer_types\.all\.cabins\.Z: unknown cabin 'Z'"):
        load(tmp_path, FORMS["J seats"], tastes=TASTES | {"cabins": {"Z": 2}})


@pytest.mark.parametrize(
    "changes",
    [{"overrides": ["legs.*.capacity=100"]}, {"drop": ["legs.*.capacity.J"]}, {"drop": ["fares.*:C"]}],
)
def test_taking_business_class_away_keeps_the_customers(tmp_path, changes):
    base = load(tmp_path, FORMS["configuration"])
    changed = load(tmp_path, FORMS["configuration"], **changes)
    before, after = base.segments[0].choice, changed.segments[0].choice
    assert after.utilities == {name: before.utilities[name] for name in ("1+2:M", "3:M")}
    assert math.isclose(after.no_purchase, before.no_purchase)
    assert changed.has_cabins() == (changes == {"drop": ["fares.*:C"]})
