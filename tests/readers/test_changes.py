"""`--fares`, `--drop`, `based_on` and cases: what they load, warn of and refuse."""

import json
import warnings

import pytest
from samples import random_airline, random_scenario, shuttle

from booksim import InputError, InputWarning, load_scenario
from booksim.readers.cases import load_case


def write(path, data):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(data, indent=1))
    return path


def quietly(load, *arguments, **changes):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return load(*arguments, **changes)


def sold(scenario):
    return scenario.legs, scenario.products, scenario.segments, scenario.base


def test_seats_and_customers_can_change_without_a_base():
    changes = {"legs.*.capacity": 5, "customer_types.all.price": 2, "demand.A-B:all.demand": 7}
    changed = quietly(load_scenario, shuttle(), overrides=changes)
    assert changed == load_scenario(shuttle(seats=5, demand=7, price=2, elsewhere=0.2))


def test_a_change_of_tastes_holds_for_the_base_too():
    both = load_scenario(shuttle(), overrides={"customer_types.all.price": 2}, fares=1.5, demand=2)
    assert both == load_scenario(shuttle(demand=200, price=2, elsewhere=0.2), fares=1.5)


def test_a_loaded_airline_can_still_be_changed_by_its_tables():
    changes = {"classes.Q.restrictions": ["fee"], "legs.A0.departs": "05:00", "legs.A1.capacity": 9}
    loaded = load_scenario(random_airline(0), capacity=0.5, fares=2)
    at_once = load_scenario(random_airline(0), overrides=changes | {"legs.A1.capacity": 18}, capacity=0.5, fares=2)
    assert load_scenario(loaded, overrides=changes) == at_once


def test_based_on_takes_each_table_from_beside_its_own_file(tmp_path):
    base = shuttle(flights=2)
    (tmp_path / "fares.csv").write_text("from,to,class,fare\nA,B,Y,100\n")
    write(tmp_path / "base.json", base | {"fares": "fares.csv", "overbooking": {"denied_cost": 5}})
    write(tmp_path / "cases/dear.json", {"based_on": "../base.json", "fares": "fares.csv", "overbooking": None})
    (tmp_path / "cases/fares.csv").write_text("from,to,class,fare\nA,B,Y,150\n")
    path = write(tmp_path / "cases/small.json", {"based_on": "dear.json", "legs": base["legs"][:1]})
    changed = quietly(load_scenario, path)
    assert (changed.name, changed.overbooking) == ("small", None)
    assert sold(changed) == sold(load_scenario(base, overrides={"fares.0.fare": 150}, drop=["legs.F1"]))


def test_a_fault_is_reported_in_the_file_that_has_it(tmp_path):
    write(tmp_path / "base.json", shuttle())
    (tmp_path / "case.yaml").write_text("based_on: base.json\n\nconnections: {max_stops: many}\n")
    with pytest.raises(InputError, match=r"case.yaml, line 3: connections.max_stops: expected a whole number"):
        load_scenario(tmp_path / "case.yaml")


def test_a_fault_keeps_its_line_when_earlier_rows_are_dropped(tmp_path):
    (tmp_path / "fares.csv").write_text("from,to,class,fare\nA,B,Y,100\nA,B,M,80\nA,B,Q,-5\n")
    path = write(tmp_path / "base.json", shuttle() | {"fares": "fares.csv"})
    with pytest.raises(InputError, match=r"fares.csv, (line|row) 4"):
        load_scenario(path, drop=["fares.A-B:Y"])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "b.yaml", "b": "a.yaml"}, r"b.yaml, line 1: based_on: .* circle: a.yaml -> b.yaml -> a.yaml"),
        ({"a": "a.yaml"}, "circle"),
        ({"a": "nowhere.yaml"}, r"a.yaml, line 1: based_on: there is no file"),
        ({"a": "[b.yaml, c.yaml]"}, "expected the path of one scenario file"),
    ],
)
def test_a_bad_chain_is_refused(tmp_path, files, message):
    for name, base in files.items():
        (tmp_path / f"{name}.yaml").write_text(f"based_on: {base}\n")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drop": ["legs.A9"]}, "--drop legs.A9: no entry 'A9'. Choose from: A0"),
        ({"drop": ["leg.A0"]}, "no entry 'leg'. Did you mean 'legs'"),
        ({"drop": ["fares.*:Z"]}, r"no entry '\*:Z'"),
        ({"drop": ["classes.Q.restrictions.stya"]}, "Did you mean 'stay'"),
        ({"drop": ["legs.*"]}, "legs: expected at least 1 entry"),
        ({"overrides": {"fares.A-H:Z.fare": 1}}, "no entry 'A-H:Z'"),
        ({"overrides": {"classes.Z.refund": 1}}, "no fare has the class 'Z'"),
        ({"overrides": {"classes.Q.restriction": []}}, "unknown key 'restriction'"),
        ({"overrides": {"segments.Z.demand": 1}, "fares": 2}, "no entry 'Z'"),
        ({"overrides": ["legs.A0.seats=5"]}, "Did you mean 'capacity'"),
        ({"overrides": ["legs.A0.aircraft=321"]}, "the leg has no seats"),
        ({"overrides": ["fares.*.refund+=1"]}, "cannot add this"),
        ({"fares": 0}, "above 0"),
        ({"fares": float("nan")}, "above 0"),
    ],
)
def test_a_bad_change_is_refused_with_its_mend(change, message):
    with pytest.raises(InputError, match=message):
        load_scenario(random_airline(0), **change)


def named_dislikes():
    data = random_airline(0)
    data["customer_types"]["business"]["restrictions"] = {"fee": 0.5, "stay": 1}
    return data


@pytest.mark.parametrize(
    ("data", "change", "message"),
    [
        (named_dislikes(), {"drop": ["classes.Q.restrictions.stay"]}, "No fare has the restriction 'stay'"),
        (random_airline(0), {"drop": ["fares.*:Q"]}, "No fare has the class 'Q'"),
        (random_airline(0), {"drop": ["legs.B*"]}, "leaves 48.0 customers a departure with nothing to buy: H-B"),
        (random_airline(0), {"overrides": {"classes.Q.refund": 1}}, "Nobody reacts to the changed refunds"),
        ("parallel-flights", {"overrides": {"products.P2.fare": 4000}}, "Nobody reacts .* no price_sensitivity"),
        (shuttle(), {"overrides": ["fares.*.fare=+10"]}, r"To add to it, write fares.\*.fare\+=10"),
        ("parallel-flights-lists", {"fares": 2}, "Nobody reacts .* follow lists"),
        ("parallel-flights", {"overrides": {"legs.0.departs": "02:00"}}, "Nobody reacts to the changed times"),
        (load_scenario(shuttle()).to_dict(), {"fares": 2}, "Nobody reacts"),
        (shuttle() | {"legs": "lost.csv"}, {"overrides": {"legs": shuttle()["legs"]}}, "the base has a fault"),
    ],
)
def test_what_cannot_be_modelled_is_said_and_kept(data, change, message):
    with pytest.warns(InputWarning, match=message) as caught:
        changed = load_scenario(data, **change)
    assert len(caught) == 1
    assert str(caught[0].message) in changed.warnings


def test_half_a_retiming_is_said_to_be_one():
    with pytest.warns(InputWarning) as caught:
        load_scenario(shuttle(), overrides=["legs.F0.departs=07:00"])
    unminded, half = (str(warning.message) for warning in caught)
    assert unminded.startswith("Nobody reacts to the changed times of F0")
    assert "moves but the arrival stays" in half


def test_a_dislike_may_name_a_restriction_that_the_same_change_brings():
    changes = {"customer_types.business.restrictions.stays": 2, "classes.Y.restrictions": ["stays"]}
    assert quietly(load_scenario, named_dislikes(), overrides=changes).base


def test_a_number_may_be_moved_by_an_amount_or_a_percentage():
    changes = ["fares.*:Y.fare+=10%", "fares.*:Q.fare+=-5", "legs.F0.capacity+=25%"]
    changed = quietly(load_scenario, shuttle(fares=[("Y", 200), ("Q", 100)], seats=10), overrides=changes)
    assert [product.fare for product in changed.products] == [220, 95]
    assert changed.legs[0].capacity == 13


def test_a_new_flight_pushes_no_itinerary_out():
    data = shuttle(flights=2) | {"connections": {"per_market": 2}}
    quicker = data["legs"][0] | {"id": "NEW", "arrives": "08:30"}
    changed = load_scenario(data, overrides={"legs": [quicker, *data["legs"]]})
    assert {product.id for product in changed.products} == {"F0:Y", "F1:Y", "NEW:Y"}


def test_a_whole_file_is_a_case_with_the_customers_of_the_base(tmp_path):
    base = load_scenario(write(tmp_path / "base.json", shuttle() | {"overbooking": {"denied_cost": 5}}))
    dearer = shuttle(fares=[("Y", 150)])
    expected = load_scenario(base, overrides={"fares.0.fare": 150})
    whole = quietly(load_case, base, write(tmp_path / "whole.json", dearer))
    assert sold(whole) == sold(expected)
    assert whole.overbooking is None
    assert sold(quietly(load_case, base, {"fares": dearer["fares"]})) == sold(expected)
    assert sold(quietly(load_case, base, load_scenario(dearer))) == sold(expected)
    assert sold(quietly(load_case, base, expected)) == sold(expected)
    with pytest.warns(InputWarning, match="this is passed over: demand"):
        assert sold(load_case(base, shuttle(fares=[("Y", 150)], demand=5))) == sold(expected)


def test_a_case_that_is_based_on_the_base_may_change_its_customers(tmp_path):
    base = load_scenario(write(tmp_path / "base.json", shuttle()))
    path = write(tmp_path / "case.json", {"based_on": "base.json", "demand": shuttle(demand=5)["demand"]})
    assert quietly(load_case, base, path).segments[0].demand == 5


def test_a_written_out_case_may_add_weights_for_its_new_products():
    data = random_scenario(1, models=["mnl"])
    base = load_scenario(data)
    data["products"].append({"id": "NEW", "legs": ["L1"], "class": "Y", "fare": 10})
    with pytest.warns(InputWarning, match="Nobody reacts to the new products NEW"):
        load_case(base, data)
    data["segments"][0]["choice"]["weights"]["NEW"] = 3
    case = quietly(load_case, base, data)
    assert case.segments == load_scenario(data).segments
    assert case.base.segments == base.segments


def test_an_amount_can_be_taken_off():
    fares = [
        load_scenario(shuttle(), overrides=[f"fares.A-B:Y.fare-={amount}"]).products[0].fare for amount in (5, "20%")
    ]
    assert fares == [95, 80]


@pytest.mark.parametrize(("path", "field"), [("fares.A-B:Y", "fare"), ("legs.F0", "capacity"), ("demand.0", "demand")])
def test_a_number_in_place_of_a_row_is_refused_with_the_field(path, field):
    with pytest.raises(InputError, match=f"whole row. Name its field too, as in {path}.{field}"):
        load_scenario(shuttle(), overrides={path: 100})


def test_a_class_that_passes_a_dearer_one_is_warned_of():
    with pytest.warns(InputWarning, match="F0:Q at 900 above F0:Y at 300"):
        load_scenario(shuttle(fares=(("Y", 300), ("Q", 90))), overrides={"fares.A-B:Q.fare": 900})


def test_a_broken_connection_is_named():
    with pytest.warns(InputWarning, match=r"no longer connect: .*A0\+B"):
        load_scenario(random_airline(1), overrides={"legs.A0.departs": "20:00", "legs.A0.arrives": "22:00"})


def test_a_new_market_without_demand_is_warned_of():
    data = shuttle()
    leg = data["legs"][0] | {"id": "N", "to": "C"}
    changes = {"legs": [*data["legs"], leg], "fares": [*data["fares"], data["fares"][0] | {"to": "C"}]}
    with pytest.warns(InputWarning, match="N:Y find no customers"):
        load_scenario(data, overrides=changes)
