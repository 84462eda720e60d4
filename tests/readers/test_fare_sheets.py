"""Fare sheets and forecasts as airlines and textbooks have them."""

import pytest
from exports import FARES, bound, load, market_tables, warned

import booksim
from booksim import InputError

BOTH_WAYS = {"demand": market_tables(AAA_BBB=(0, 80), BBB_AAA=(0, 80))["demand"]}


def fares_of(scenario):
    return {product.id: product.fare for product in scenario.products}


@pytest.mark.parametrize(
    "fares",
    [
        "Origin;Destination;TripType;Price;Class\nAAA;BBB;OW;300.0;Y\nAAA;BBB;RT;400.0;M\n",
        "from,to,class,fare,round trip\nAAA,BBB,Y,300,No\nAAA,BBB,M,400,Yes\n",
        "from,to,class,fare,type\nAAA,BBB,Y,300,One way\nAAA,BBB,M,400,Return\n",
    ],
)
def test_a_round_trip_counts_half_each_way(tmp_path, fares):
    scenario = load(tmp_path, fares=fares, demand=market_tables(AAA_BBB=(0, 200))["demand"])
    assert fares_of(scenario) == {"11:Y": 300, "11:M": 200, "12:M": 200}
    assert bound(scenario) == 30_000


@pytest.mark.parametrize("header", ["Fare (RT)", "rt_fare", "Return fare", "Price (round trip, USD)"])
def test_a_header_may_say_round_trip_and_each_direction_keeps_its_own(tmp_path, header):
    scenario = load(tmp_path, fares=f'from,to,class,"{header}"\nAAA,BBB,Y,400\nBBB,AAA,Y,500\n')
    assert (fares_of(scenario), scenario.warnings) == ({"11:Y": 200, "12:Y": 250}, ())


@pytest.mark.parametrize(
    "fares",
    [
        "from,to,class,fare,currency\nAAA,BBB,Y,200,USD\nBBB,AAA,Y,30000,jpy\n",
        "from,to,class,fare\nAAA,BBB,Y,$200\nBBB,AAA,Y,¥30000\n",
        "from,to,class,fare\nAAA,BBB,Y,200 USD\nBBB,AAA,Y,JPY 30000\n",
    ],
)
def test_currencies_are_converted_or_refused(tmp_path, fares):
    with pytest.raises(InputError, match=r"fares.csv, line 3, column .*exchange_rates"):
        load(tmp_path, fares=fares, **BOTH_WAYS)
    assert bound(load(tmp_path, fares=fares, currency="USD", exchange_rates={"JPY": 1 / 150}, **BOTH_WAYS)) == 32_000


def test_a_header_may_name_the_currency(tmp_path):
    fares = FARES.replace("fare", "Fare (EUR)")
    assert fares_of(load(tmp_path, fares=fares)) == {"11:Y": 100}
    assert fares_of(load(tmp_path, fares=fares, currency="CHF", exchange_rates={"eur": 0.5})) == {"11:Y": 50}
    with pytest.raises(InputError, match="this is in EUR, another currency than CHF"):
        load(tmp_path, fares=fares, currency="CHF")


def test_listed_products_are_converted_too(tmp_path):
    listed = {"fares": None, "demand": None, "customer_types": None}
    listed["products"] = "id,legs,class,fare,currency\nP,11,Y,100,USD\nR,12,Y,3000,JPY\n"
    listed["segments"] = [{"id": "S", "demand": 5, "choice": {"model": "list", "order": ["P", "R"]}}]
    assert fares_of(load(tmp_path, exchange_rates={"JPY": 0.01}, **listed)) == {"P": 100, "R": 30}
    with pytest.raises(InputError, match=r"products.csv, line 3, column 'currency'"):
        load(tmp_path, **listed)


@pytest.mark.parametrize(
    ("header", "options"),
    [("Y,B,M", {}), ("Fare Y,Fare B ($),M fare", {}), ("Y,B,M", {"columns": {"fare": ["Y", "B", "M"]}})],
)
def test_a_column_for_each_class(tmp_path, header, options):
    fares = f"origin,destination,{header},km\nAAA,BBB,310,230,110,800\nBBB,AAA,170,120,,800\n"
    scenario = load(tmp_path, fares=(fares, options), **BOTH_WAYS)
    assert fares_of(scenario) == {"11:Y": 310, "11:B": 230, "11:M": 110, "12:Y": 170, "12:B": 120}
    assert "the column 'km' is ignored" in warned(scenario)
    with pytest.raises(InputError, match=f"line 3, column '{header.split(',')[0]}'"):
        load(tmp_path, fares=(fares.replace("170", "-170"), options))


def restrictions_counted(tmp_path, columns, cheap, dear="", **keys):
    """How many restrictions the two fares have, by what their customers lose."""
    fares = f"from;to;class;fare;{columns}\nAAA;BBB;Y;100;{dear}\nAAA;BBB;Q;100;{cheap}\n"
    tastes = {"all": {"price": 1, "elsewhere": 0, "restrictions": keys.pop("dislikes", 1)}}
    scenario = load(tmp_path, fares=(fares, keys.pop("options", {})), customer_types=tastes, **keys)
    assert not scenario.warnings
    return [-utility for utility in scenario.segments[0].choice.utilities.values()]


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        *((cell, 3) for cell in ("R1|R2|R3", "R1/R2/R3", '"R1; R2; R3"', "R1, R2,R3", "R1+R2+R3", "3", "A/B|C|N/A")),
        *((cell, 0) for cell in ("No", "N/A", "n/a", "-", "None", "0", "")),
        ("Yes", 1),
    ],
)
def test_restrictions_in_one_cell(tmp_path, cell, count):
    assert restrictions_counted(tmp_path, "restrictions", cell) == [0, count]


def test_three_restrictions_are_three(tmp_path):
    fares = "orig,dest,booking_class,price,restrictions\nAAA,BBB,Y0,400,\nAAA,BBB,Y5,100,R1|R2|R3\n"
    tastes = {"all": {"price": 1, "restrictions": 1, "elsewhere": 0}}
    scenario = load(tmp_path, fares=fares, demand=market_tables(AAA_BBB=(0, 60))["demand"], customer_types=tastes)
    assert booksim.run(scenario, "fcfs", replications=500, workers=1).revenues("fcfs").mean() == pytest.approx(
        15_000, 0.02
    )


def test_restrictions_as_columns(tmp_path):
    known = "SaturdayNight;Change fee;Non-refundable;Min stay (days)"
    assert restrictions_counted(tmp_path, known, "T;$50;Yes;3", "F;N/A;No;0") == [0, 4]
    assert restrictions_counted(tmp_path, "No Bags;Sat Stay", "x;y", dislikes={"no-bags": 2, "sat_stay": 0.5}) == [
        0,
        2.5,
    ]
    assert restrictions_counted(tmp_path, "A;B", "1;1", "0;1", options={"columns": {"restrictions": ["A", "B"]}}) == [
        1,
        2,
    ]
    classes = {name: {"restrictions": ["fee", "R1"]} for name in "YQ"}
    assert restrictions_counted(tmp_path, "R1;R2", ";Yes", "No;No", classes=classes) == [1, 3]


def test_a_yes_that_may_be_no_restriction_is_not_taken_for_one(tmp_path):
    scenario = load(tmp_path, fares="from,to,class,fare,Active,Refundable,No change fee\nAAA,BBB,Y,100,Yes,Yes,Yes\n")
    assert "the columns 'Active', 'No change fee' are ignored" in warned(scenario)
    assert scenario.products[0].refund == 1


@pytest.mark.parametrize(
    ("header", "cell", "days"), [("Adv Purch", "21", 21), ("AP (days)", "14 days", 14), ("Advance purchase", "No", 0)]
)
def test_advance_purchase(tmp_path, header, cell, days):
    fares = f"from,to,class,fare,{header}\nAAA,BBB,Y,100,{cell}\n"
    assert load(tmp_path, fares=fares, classes={"Y": {"advance_purchase": 7}}).products[0].advance_purchase == days


def test_a_header_may_say_percent(tmp_path):
    scenario = load(
        tmp_path, fares="from,to,class,fare,Refund (%)\nAAA,BBB,Y,100,100\nAAA,BBB,M,90,1\nAAA,BBB,Q,80,50%\n"
    )
    assert [product.refund for product in scenario.products] == [1, 0.01, 0.5]


def test_names_match_whatever_their_case(tmp_path):
    keys = {
        "classes": {"Y": None, "Q": {"advance_purchase": 14}},
        "customer_types": {"all": {"price": 1, "elsewhere": 0.2, "restrictions": {"saturday-stay": 2}}},
    }
    fares = "from,to,class,fare,restrictions\nAAA,BBB,Y,400,\nAAA,BBB,Q,100,saturday-stay\nBBB,AAA,Q,90,saturday-stay\n"
    clean = load(tmp_path, fares=fares, **BOTH_WAYS, **keys)
    fares = fares.replace("BBB,AAA,Q,90,saturday-stay", "bbb, Aaa ,q,90,Saturday Stay")
    demand = BOTH_WAYS["demand"].replace("AAA,BBB,all", "aaa,BBB,ALL")
    assert load(tmp_path, fares=fares, demand=demand, **keys) == clean
    assert not clean.warnings
    assert list(fares_of(load(tmp_path, {"drop": ["fares.*:Q"]}, fares=fares, **keys))) == ["11:Y"]


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    scenario = load(tmp_path, fares=FARES + "AAA,BBB,y,50\n", classes={"Y": {"refund": 1}})
    assert [(product.fare_class, product.refund) for product in scenario.products] == [("Y", 1), ("y", 0)]
    assert "no entry in 'classes', and so no rules but their fares' own: y." in warned(scenario)


def test_a_carriers_own_fare_wins(tmp_path):
    fares = "carrier,from,to,class,fare\n,AAA,BBB,Y,100\nXA,AAA,BBB,Y,110\nXB,AAA,BBB,Y,120\n"
    legs = "carrier,flight,from,to,departs,arrives,seats\n" + "".join(
        f"X{letter},{letter}1,AAA,BBB,08:00,09:00,50\n" for letter in "ABC"
    )
    assert fares_of(load(tmp_path, legs=legs, fares=fares, airline="XA")) == {"A1:Y": 110, "B1:Y": 120, "C1:Y": 100}
    with pytest.raises(InputError, match=r"line 3.*is repeated. Say whose fares to sell"):
        load(tmp_path, fares=fares)


BESIDE = "Origin,Destination,Fare Class,Fare ($),Forecasted Demand,Std Dev\nAAA,BBB,Y,400,16,5\nAAA,BBB,Q,150,60,9\n"
FIFTY_SEATS = "flight,from,to,departs,arrives,seats\n1,AAA,BBB,08:00,09:00,50\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"fares": BESIDE, "demand": None},
        {"fares": BESIDE, "demand": "fares.csv"},
        {
            "fares": FARES.replace("100", "400") + "AAA,BBB,Q,150\n",
            "demand": "from,to,class,mean,sd\nAAA,BBB,y,16,5\nAAA,BBB,Q,60,9\n",
        },
    ],
)
def test_a_forecast_by_class_is_independent_demand(tmp_path, tables):
    scenario = load(tmp_path, legs=FIFTY_SEATS, customer_types=None, **tables)
    assert [(segment.demand, segment.sd, segment.choice.order) for segment in scenario.segments] == [
        (16, 5, ("1:Y",)),
        (60, 9, ("1:Q",)),
    ]
    assert (bound(scenario), scenario.warnings) == (11_500, ())


def test_a_forecast_with_a_column_for_each_class_or_type(tmp_path):
    by_class = load(tmp_path, demand="from,to,Y,Q\nAAA,BBB,7,3\n", customer_types=None)
    assert [segment.id for segment in by_class.segments] == ["AAA-BBB:Y"]
    assert "no fare is left out, 3.0 customers in all: AAA-BBB Q" in warned(by_class)
    assert load(tmp_path, demand="from,to,All\nAAA,BBB,80\n") == load(tmp_path)


def test_demand_for_a_class_takes_any_itinerary(tmp_path):
    legs = FIFTY_SEATS + "2,AAA,BBB,18:00,19:00,5\n"
    scenario = load(tmp_path, legs=legs, demand="from,to,class,demand\nAAA,BBB,Y,52\n")
    assert bound(scenario) == 5_200
    assert "'customer_types' has no effect" in warned(scenario)


def test_a_type_may_have_a_deviation(tmp_path):
    scenario = load(tmp_path, demand="from,to,type,demand,sd\nAAA,BBB,all,81,5\n")
    assert scenario.segments[0].sd == 5
    assert "Poisson" in warned(scenario)
