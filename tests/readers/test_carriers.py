"""Several carriers in one scenario: what each sells, what customers make of it, and what-ifs on them."""

import json
import math
import warnings

import pytest
from exports import load, routes, warned

from booksim import InputError, load_scenario, run
from booksim.readers.cases import load_case
from booksim.studies.results.pairing import caveat_of
from booksim.studies.whatif.cases import load_cases

HEADER = "carrier,flight,from,to,departs,arrives,seats\n"
OWN_LEGS = "XA,1,A,B,08:00,09:00,50\nXA,2,B,C,10:00,11:00,50\n"
RIVAL_LEGS = "XB,3,A,B,08:00,09:00,50\nXB,4,B,C,10:00,11:00,50\n"
FARES = "carrier,from,to,class,fare\n,A,C,Y,200\n,A,C,Q,100\nXB,A,C,Q,80\n"
LOGIT = {"price": 1, "elsewhere": 0.2}
EVERY_TASTE = [LOGIT, LOGIT | {"nests": "class"}, LOGIT | {"nests": "flight"}, {"budget": 1.5}]
AS_WRITTEN = {"1+2:Y": 200, "1+2:Q": 100, "3+4:Y": 200, "3+4:Q": 80}


@pytest.fixture
def duopoly(tmp_path):
    """Loads two airlines that each fly from A to C by way of B."""

    def build(changes=(), tastes=LOGIT, **keys):
        tables = {
            "airline": "XA",
            "rivals": {"XB": "fcfs"},
            "legs": HEADER + OWN_LEGS + RIVAL_LEGS,
            "fares": FARES,
            "demand": "from,to,type,demand\nA,C,all,80\n",
            "customer_types": {"all": tastes},
        }
        return load(tmp_path, changes, **tables | keys)

    return build


def listed(rival_seats=10, **keys):
    return {
        "horizon": 10,
        "airline": "XA",
        "rivals": {"XB": "fcfs"},
        "legs": [
            {"id": "L1", "from": "A", "to": "B", "capacity": 10},
            {"id": "L2", "from": "A", "to": "B", "capacity": rival_seats, "carrier": "XB"},
        ],
        "products": [{"id": f"P{n}", "legs": [f"L{n}"], "class": "Y", "fare": 100} for n in (1, 2)],
        "segments": [
            {
                "id": "S",
                "demand": 9,
                "choice": {"model": "mnl", "weights": {"P1": 1, "P2": 2}, "price_sensitivity": 0.1},
            }
        ],
    } | keys


def fares_of(scenario):
    return {product.id: product.fare for product in scenario.products}


def customers(scenario):
    return scenario.products, scenario.segments, scenario.base


def chances(scenario):
    """By product, with everything open, from the definition of a nested logit."""
    choice = scenario.segments[0].choice
    nests = [(nest.utilities, nest.scale) for nest in getattr(choice, "nests", ())] or [(choice.utilities, 1)]
    weights = {}
    for utilities, scale in nests:
        size = sum(math.exp(utility / scale) for utility in utilities.values())
        weights |= {name: math.exp(utility / scale) * size ** (scale - 1) for name, utility in utilities.items()}
    total = sum(weights.values()) + math.exp(choice.no_purchase)
    return {name: weight / total for name, weight in weights.items()}


def test_each_carrier_sells_its_own_connections_at_its_own_fares(duopoly):
    scenario = duopoly(airline="xa", rivals={"xb": "fcfs"})
    assert (scenario.airline, scenario.rival_specs(), scenario.warnings) == ("XA", {"XB": "fcfs"}, ())
    assert fares_of(scenario) == AS_WRITTEN


def test_yardsticks_and_elsewhere_are_over_all_carriers(duopoly):
    scenario = duopoly()
    assert scenario.segments[0].choice.utilities == {name: 1 - fare / 80 for name, fare in AS_WRITTEN.items()}
    assert sum(chances(scenario).values()) == pytest.approx(0.8)


def test_limits_on_itineraries_hold_within_a_carrier(duopoly):
    """The rival's nonstop is quicker, and would make the airline's way a long detour."""
    legs = HEADER + OWN_LEGS + "XB,5,A,C,08:00,08:30,50\n"
    scenario = duopoly(legs=legs, connections={"per_market": 1, "max_detour": 1.1})
    assert (routes(scenario), scenario.warnings) == ({"1+2", "5"}, ())


def test_two_carriers_flights_of_one_number_are_no_through_flight(duopoly):
    legs = HEADER + OWN_LEGS + "XB,1,B,C,09:10,10:10,50\n"
    scenario = duopoly(legs=legs)
    assert routes(scenario) == {"XA1+2"}
    assert "and so sell nothing: XB." in warned(scenario)


def test_a_dash_is_no_carrier_and_a_likely_slip_gets_a_warning(duopoly):
    assert fares_of(duopoly(fares=FARES.replace("\n,", "\n-,"))) == AS_WRITTEN
    assert "look alike: 'XB', 'XB.'" in warned(duopoly(legs=HEADER + OWN_LEGS + RIVAL_LEGS.replace("XB,4", "XB.,4")))


def test_a_carrier_may_have_its_own_rules_for_a_class(duopoly):
    classes = {"Y": {}, "Q": {"advance_purchase": 7, "refund": 0.5}, "xb:q": {"advance_purchase": 14}}
    scenario = duopoly(classes=classes)
    rules = {product.id: (product.advance_purchase, product.refund) for product in scenario.products}
    assert (rules["1+2:Q"], rules["3+4:Q"], scenario.warnings) == ((7, 0.5), (14, 0.5), ())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fares": FARES + "XC,A,C,Y,90\n"}, r"fares.csv, line 5.*unknown carrier 'XC'"),
        ({"demand": "carrier,from,to,class,demand\nXC,A,C,Y,9\n"}, r"demand.csv, line 2.*unknown carrier 'XC'"),
        ({"demand": "carrier,from,to,type,demand\nXA,A,C,all,9\n"}, r"demand.csv, line 2.*choose among all carriers"),
        ({"classes": {"XC:Y": {}}}, r"json, line \d+: classes.XC:Y: unknown carrier 'XC'"),
        ({"tastes": LOGIT | {"prefers": {"XC": 1}}}, r"json, line \d+: .*prefers.XC: unknown carrier 'XC'"),
        ({"rivals": "fcfs"}, r"json, line \d+: rivals: expected keys with values"),
        ({"rivals": {"XC": "fcfs"}}, r"json, line \d+: rivals.XC: unknown carrier 'XC'"),
        ({"tastes": LOGIT | {"party": [0.5, 0.2]}}, r"json, line \d+: .*party: the chances add up to 0.7"),
        ({"demand": "from,to,type,demand,party\nA,C,all,9,0.5 0.2\n"}, r"demand.csv, line 2.*add up to 0.7"),
        ({"demand": "from,to,type,demand,party\nA,C,all,9,2\n"}, r"demand.csv, line 2.*not the chances of a party"),
        ({"changes": {"rivals": ["XC=fcfs"]}}, r"--rival XC: .*unknown carrier 'XC'"),
        ({"changes": {"rivals": ["XA=fcfs"]}}, r"--rival XA: .*the airline itself"),
        ({"changes": {"rivals": ["fcfs"]}}, r"--rival fcfs: expected CARRIER=SPEC"),
        ({"changes": {"fares": {"XC": 2}}}, r"--fares XC: unknown carrier 'XC'"),
        ({"changes": {"fares": {"XB": 0}}}, r"must be a number above 0"),
        ({"changes": {"drop": ["legs.XB:1"]}}, r"--drop legs.XB:1: no entry '1'"),
        ({"changes": {"drop": ["legs.XC:*"]}}, r"--drop legs.XC:\*: no entry"),
    ],
)
def test_a_fault_names_its_place(duopoly, keys, message):
    with pytest.raises(InputError, match=message):
        duopoly(**keys)


def test_a_forecast_by_class_wants_any_carrier_unless_it_names_one(duopoly):
    demand = "carrier,from,to,class,demand\n,A,C,Y,5\nXA,A,C,Q,6\nxb,A,C,Q,7\n"
    beside = "carrier,from,to,class,fare,demand\n,A,C,Y,200,5\nXA,A,C,Q,100,6\nXB,A,C,Q,80,7\n"
    for tables in ({"demand": demand}, {"fares": beside, "demand": None}):
        segments = duopoly(customer_types=None, **tables).segments
        assert {segment.id: [name for _, name in segment.choice.mentions()] for segment in segments} == {
            "A-C:Y": ["1+2:Y", "3+4:Y"],
            "XA:A-C:Q": ["1+2:Q"],
            "XB:A-C:Q": ["3+4:Q"],
        }


@pytest.mark.parametrize("tastes", EVERY_TASTE[:3])
def test_equal_carriers_are_chosen_alike_unless_one_is_preferred(duopoly, tastes):
    equal_fares = FARES.removesuffix("XB,A,C,Q,80\n")
    plain = chances(duopoly(tastes=tastes, fares=equal_fares))
    assert (plain["1+2:Y"], plain["1+2:Q"]) == pytest.approx((plain["3+4:Y"], plain["3+4:Q"]))
    loyal = chances(duopoly(tastes=tastes | {"prefers": {"xb": 0.3}}, fares=equal_fares))
    scale = 0.6 if tastes.get("nests") == "class" else 1
    assert loyal["3+4:Q"] / loyal["1+2:Q"] == pytest.approx(math.exp(0.3 / scale))
    assert sum(loyal.values()) == pytest.approx(0.8)


def test_with_a_budget_a_preference_is_a_cost_on_the_others(duopoly):
    choice = duopoly(tastes={"budget": 1.5, "prefers": {"XA": 0.3}}).segments[0].choice
    assert (choice.costs, choice.reference_fare) == ({"not XA": {"3+4:Y": 0.3, "3+4:Q": 0.3}}, 80)


@pytest.mark.parametrize("cell", ["0.75 0.25", "75%/25%", '"0,75 0,25"', '"0.75,0.25"', '"[0.75, 0.25]"'])
def test_a_row_of_demand_has_its_types_party_or_its_own(duopoly, cell):
    demand = f"from,to,type,demand,party\nA,C,all,8,\nA,B,all,8,{cell}\n"
    scenario = duopoly(tastes=LOGIT | {"party": [0, 1]}, demand=demand, fares=FARES + ",A,B,Y,50\n")
    assert [segment.party for segment in scenario.segments] == [(0, 1), (0.75, 0.25)]


SEATLESS = HEADER + RIVAL_LEGS.replace(",50", ",0") + OWN_LEGS


@pytest.mark.parametrize("tastes", EVERY_TASTE)
def test_a_rival_written_without_seats_is_not_there_for_customers(duopoly, tastes):
    alone = duopoly(tastes=tastes, legs=HEADER + OWN_LEGS, rivals=None, fares=FARES.removesuffix("XB,A,C,Q,80\n"))
    assert customers(duopoly(tastes=tastes, legs=SEATLESS)) == customers(alone)

    entered = duopoly({"overrides": {"legs.XB:*.capacity": 9}}, tastes, legs=SEATLESS)
    assert (fares_of(entered), entered.base.segments) == (AS_WRITTEN, alone.segments)


@pytest.mark.parametrize("tastes", EVERY_TASTE)
def test_taking_a_rivals_seats_equals_dropping_its_legs(duopoly, tastes):
    emptied = duopoly({"overrides": {"legs.XB:*.capacity": 0}}, tastes)
    dropped = duopoly({"drop": ["legs.XB:*"]}, tastes)
    assert customers(emptied) == customers(dropped)
    assert (dropped.base.segments, dropped.rivals) == (duopoly(tastes=tastes).segments, {})


def test_a_listed_rival_without_seats_has_no_products():
    written = load_scenario(listed(rival_seats=0))
    assert (written.segments[0].choice.weights, written.base) == ({"P1": 1}, None)
    assert fares_of(load_scenario(written, overrides={"legs.L2.capacity": 5})) == {"P1": 100, "P2": 100}
    emptied = load_scenario(listed(), overrides={"legs.L2.capacity": 0})
    assert customers(emptied) == customers(load_scenario(listed(), drop=["legs.XB:*"]))


@pytest.mark.parametrize("changes", [{"capacity": 0.1}, {"overrides": {"legs.L2.capacity": 0}}, {"drop": ["legs.L2"]}])
def test_a_scenario_whose_rival_has_gone_reads_back_the_same(changes):
    scenario = load_scenario(listed(rival_seats=2), **changes)
    assert scenario.base.products == ("P1", "P2")
    assert load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario


@pytest.mark.parametrize(
    ("changes", "differences"),
    [
        ({"fares": 2}, {"1+2:Y": 400, "1+2:Q": 200}),
        ({"fares": {"xb": 2}}, {"3+4:Y": 400, "3+4:Q": 160}),
        ({"fares": 2, "overrides": {"airline": "XB"}}, {"3+4:Y": 400, "3+4:Q": 160}),
        ({"overrides": {"fares.XB:A-C:Y.fare": 150}}, {"3+4:Y": 150}),
        ({"overrides": ["fares.xb:*.fare+=10"]}, {"3+4:Y": 210, "3+4:Q": 90}),
        ({"overrides": {"products.XA:*:Q.fare": 70}}, {"1+2:Q": 70}),
        ({"drop": ["fares.XB:*:Q"]}, {"3+4:Q": None}),
        ({"drop": ["fares.XA:*:Y", "fares.XB:*:Y"]}, {"1+2:Y": None, "3+4:Y": None}),
        ({"drop": ["products.XB:*"]}, {"3+4:Y": None, "3+4:Q": None}),
        ({"drop": ["legs.XB:3"]}, {"3+4:Y": None, "3+4:Q": None}),
    ],
)
def test_a_change_reaches_one_carrier_and_keeps_the_customers(duopoly, changes, differences):
    changed = duopoly(changes)
    assert fares_of(changed) == {name: fare for name, fare in (AS_WRITTEN | differences).items() if fare}
    assert changed.base.segments == duopoly().segments
    assert changed.segments[0].choice.utilities == {name: 1 - fare / 80 for name, fare in fares_of(changed).items()}


def test_a_listed_rivals_fares_move_its_weights():
    changed = load_scenario(listed(), fares={"XB": 1.1})
    assert changed.segments[0].choice.weights == pytest.approx({"P1": 1, "P2": 2 * math.exp(-1)})


def test_a_factor_stays_with_the_carrier_that_was_the_airline(duopoly):
    moved = load_scenario(duopoly({"fares": 2}), overrides={"airline": "XB"})
    assert fares_of(moved) == AS_WRITTEN | {"1+2:Y": 400, "1+2:Q": 200}


def test_changing_sides_or_controllers_changes_no_supply(duopoly):
    moved = duopoly({"overrides": ["airline=XB", "rivals.XA=davn"]})
    assert (moved.airline, moved.rivals, customers(moved)) == ("XB", {"XA": "davn"}, customers(duopoly()))


def test_legs_that_name_no_carrier_stay_with_the_airline_as_written():
    moved = load_scenario(listed(), overrides={"airline": "XB"})
    assert ([leg.carrier for leg in moved.legs], moved.rival_specs()) == (["XA", "XB"], {"XA": "emsr-b"})


@pytest.mark.parametrize("tastes", EVERY_TASTE)
def test_a_case_may_bring_a_rival_or_be_without_one(duopoly, tastes):
    def rows(text):
        keys = ("carrier", "id", "from", "to", "departs", "arrives", "capacity")
        return [dict(zip(keys, line.split(","), strict=True)) for line in text.splitlines()]

    base = duopoly(tastes=tastes)
    third = rows(OWN_LEGS + RIVAL_LEGS + "XC,5,A,C,08:00,09:00,50")
    for keys, carriers in [
        ({"legs": third, "rivals": {"XC": "fcfs"}}, ["XA", "XB", "XC"]),
        ({"legs": rows(OWN_LEGS)}, ["XA"]),
    ]:
        case = load_case(base, keys)
        assert (case.carriers(), case.base.segments, case.warnings) == (carriers, base.segments, ())


def test_the_flags_name_carriers(cli, tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(listed()))
    assert cli("check", "two.json", "--fares", "1.1", "--fares", "XB=0.9", "--rival", "XB=fcfs").status == 0
    for flags in (["--fares", "1,1"], ["--fares", "XB=1,1"], ["--fares", "2", "--fares", "XA=3"], ["--rival", "XB"]):
        outcome = cli("check", "two.json", *flags)
        assert (outcome.status, flags[0] in outcome.err) == (2, True)


def test_a_spec_is_kept_as_written_and_names_the_case():
    spec = "limits:table=a: b.csv,overbook=1.10"
    _, case = load_cases(listed(), {"fares": {"XB": 1.1}, "rivals": [f"XB={spec}"]}, ())
    assert (case.name, case.scenario.rivals) == (f"XB fares x1.1, XB on {spec}", {"XB": spec})


@pytest.mark.parametrize(
    ("name", "published"), [("three-markets", [87_517, 87_479]), ("three-markets-unfenced", [46_783, 46_771])]
)
def test_first_come_first_served_earns_what_passengersim_reports(name, published):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scenario = load_scenario(name, rivals={"AL2": "fcfs"})
    result = run(scenario, "fcfs", replications=1000, workers=1)
    revenue = result.table("airlines").groupby("carrier")["revenue"].mean()
    assert [revenue["AL1"], revenue["AL2"]] == pytest.approx(published, rel=0.02)


def test_a_carrier_earns_only_from_its_own_seats(duopoly):
    """Only the airline has a fare, and far more customers than seats would pay it."""
    scenario = duopoly({"demand": 5}, fares="carrier,from,to,class,fare\nXA,A,C,Y,500\n")
    assert set(run(scenario, "fcfs", replications=3, workers=1).table("replications")["revenue"]) == {50 * 500}


def test_a_rival_without_seats_changes_no_result(duopoly):
    alone = duopoly(legs=HEADER + OWN_LEGS, rivals=None, fares=FARES.removesuffix("XB,A,C,Q,80\n"))
    pairs = [
        (duopoly(legs=SEATLESS), alone),
        (duopoly({"overrides": {"legs.XB:*.capacity": 0}}), duopoly({"drop": ["legs.XB:*"]})),
        (duopoly({"overrides": {"legs.3.capacity": 0}}), duopoly({"drop": ["legs.3"]})),
    ]
    for pair in pairs:
        first, second = (run(scenario, "fcfs", replications=5, workers=1).table("replications") for scenario in pair)
        assert list(first["revenue"]) == list(second["revenue"])


NAMESAKES = HEADER + OWN_LEGS + RIVAL_LEGS.replace("XB,3", "XB,1") + "XA,5,A,C,08:00,10:00,50\n"


@pytest.mark.parametrize(
    ("flag", "path", "reached", "own_path"),
    [
        ("drop", "legs.1", "XB's 1", "legs.XA:1"),
        ("overrides", "legs.1.capacity", "XB's 1", "legs.XA:1.capacity"),
        ("overrides", "fares.A-C:Q.fare", "XB's A-C:Q", "fares.XA:A-C:Q.fare"),
        ("overrides", "fares.0.fare", "XB's A-C:Y", "fares.XA:A-C:Y.fare"),
    ],
)
def test_a_path_that_also_reaches_a_rival_says_how_not_to(duopoly, flag, path, reached, own_path):
    def warnings_for(path):
        return warned(duopoly({flag: [path if flag == "drop" else f"{path}=120"]}, legs=NAMESAKES))

    assert f"changes {reached} as well as XA's. To change only XA's, write {own_path}." in warnings_for(path)
    assert "as well as" not in warnings_for(own_path)


def test_a_blank_carrier_among_named_ones_gets_a_warning(duopoly):
    slip = duopoly(legs=HEADER + OWN_LEGS + RIVAL_LEGS.replace("XB,4", ",4"))
    assert "legs.csv, line 5: the carrier is blank, so these flights count as XA's: 4." in warned(slip)
    assert duopoly(legs=HEADER + OWN_LEGS.replace("XA", "") + RIVAL_LEGS).warnings == ()


def test_a_table_without_its_column_of_carriers_is_told_so(duopoly):
    with pytest.raises(InputError, match="give the fares a column 'carrier'"):
        duopoly(fares="from,to,class,fare\nA,C,Q,100\nA,C,Q,80\n")
    with pytest.raises(InputError, match=r"legs: no leg names a carrier.*Give the legs a column 'carrier'"):
        duopoly(legs=HEADER.removeprefix("carrier,") + OWN_LEGS.replace("XA,", ""))


def test_a_cabin_without_a_fare_is_named_with_the_mend(duopoly):
    legs = HEADER.replace("seats", "J seats,Y seats") + (OWN_LEGS + RIVAL_LEGS).replace(",50", ",8,50")
    assert "No fare is in cabin J" in warned(duopoly(legs=legs))
    assert "No fare is in cabin" not in warned(duopoly(legs=legs, classes={"Y": {"cabin": "J"}, "Q": {}}))


@pytest.mark.parametrize(
    ("tastes", "is_unnoticed"),
    [
        (LOGIT, True),
        (LOGIT | {"time_of_day": 0.2, "preferred_times": ["09:00"]}, False),
        (LOGIT | {"duration": 0.2}, False),
    ],
)
def test_nobody_reacts_to_new_times_unless_a_type_minds_them(duopoly, tastes, is_unnoticed):
    retimed = duopoly({"overrides": {"legs.1.departs": "07:00", "legs.1.arrives": "08:00"}}, tastes)
    assert caveat_of(duopoly(tastes=tastes), retimed) == ("nobody reacts" if is_unnoticed else "")
