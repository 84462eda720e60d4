"""Timetables in SSIM's chapter 7 format."""

import pytest
from exports import load, market_tables, routes, warned

from booksim import InputError

MARKETS = market_tables(JFK_ZRH=(400, 9), JFK_LHR=(500, 9), JFK_ATH=(600, 9))


def leg(number, stations, times, days, sequence=1, variations="  ", period="01JUN2730JUN27", **fields):
    """A leg's record. Each of `times` is the time and its difference from UTC."""
    (origin, destination), (departs, arrives) = stations.split(), times.split()
    record = f"3 ZZ {number:>4}01{sequence:02}{fields.get('service', 'J')}{period}{days:7}{fields.get('rate', ' ')}"
    record += f"{origin}{departs[:4]}{departs}  {destination}{arrives[:4]}{arrives}  {fields.get('aircraft', '320')}"
    return f"{record:148}{fields.get('disclosure', ' '):24}{fields.get('seats', 'J12Y150VV320'):20}{variations}000003"


def ssim(mode, *records):
    lines = ["1AIRLINE STANDARD SCHEDULE DATA SET", "0" * 200, f"2{mode}ZZ          01JUN2730JUN27", *records, "5 ZZ"]
    return "".join(f"{line:200}\n" for line in lines)


LOCAL = [
    leg(1, "JFK ZRH", "2230-0400 1200+0200", "1", variations="01"),
    leg(1, "ZRH ATH", "1230+0200 1610+0300", " 2", 2, "11", "02JUN2701JUL27"),
    leg(2, "ZRH LHR", "1300+0200 1345+0100", "12", seats="Y100"),
]
UTC = [
    leg(1, "JFK ZRH", "0230-0400 1000+0200", " 2", variations="00", period="02JUN2701JUL27"),
    leg(1, "ZRH ATH", "1030+0200 1310+0300", " 2", 2, "00", "02JUN2701JUL27"),
    leg(2, "ZRH LHR", "1100+0200 1245+0100", "12", seats="Y100"),
]
ONE_CALENDAR = [LOCAL[0], leg(1, "ZRH ATH", "1230+0200 1610+0300", "1", 2, "11"), LOCAL[2]]


@pytest.mark.parametrize(
    "content", [ssim("L", *LOCAL), ssim("U", *UTC), ssim("L", *ONE_CALENDAR), ssim("U", *UTC).replace("\n", "") + "\n"]
)
def test_local_and_utc_files_give_the_same_day(tmp_path, content):
    monday = load(tmp_path, legs=content, date="2027-06-14", **MARKETS)
    assert routes(monday) == {"1", "1+2", "1+1/ZRH"}
    assert [(leg.departs, leg.capacity) for leg in monday.legs] == [
        ("22:30-04:00", 162),
        ("12:30+02:00", 162),
        ("13:00+02:00", 100),
    ]
    with pytest.raises(InputError, match="no trip with demand"):
        load(tmp_path, legs=content, date="2027-06-15", **MARKETS)


def test_what_is_not_on_sale_or_not_modelled_is_told_of(tmp_path):
    flight = ("JFK ZRH", "1000-0400 2300+0200", "1234567")
    content = ssim(
        "L",
        leg(1, *flight, period="01JUN2700XXX00"),
        "4 ZZ    10101J              AB010JFKZRHYY 9001",
        leg(2, *flight, service="F"),
        leg(3, *flight, disclosure="L"),
        leg(4, *flight, rate="2"),
    )
    scenario = load(tmp_path, legs=content, date="2027-06-14", **MARKETS)
    assert routes(scenario) == {"1"}
    for words in (
        "segment data in 1 of",
        "no scheduled passengers, are left out: 2",
        "carrier's flight, are left out: 3",
    ):
        assert words in warned(scenario)
    assert routes(load(tmp_path, legs=content, date="2027-06-15", **MARKETS)) == {"1", "4"}


def test_seats_come_from_a_table_where_there_is_no_configuration(tmp_path):
    content = ssim("L", leg(1, "JFK ZRH", "1000-0400 2300+0200", "1234567", seats="JY", aircraft="333"))
    assert load(tmp_path, legs=content, aircraft={"333": 236}, **MARKETS).legs[0].capacity == 236
    with pytest.raises(InputError, match=r"line 4, column 'aircraft type'.*aircraft: \{333: 150\}"):
        load(tmp_path, legs=content, **MARKETS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("01JUN2730JUN271", "31JUN2730JUN271", r"line 4, positions 15-21 \(period from\): '31JUN27' is not a date"),
        ("JFK2230", "JFK2290", r"line 4, positions 40-43 \(passenger STD\)"),
        ("2LZZ", "2XZZ", "line 3: the time mode is 'X'"),
        ("5 ZZ", "end ", "line 7: this is no SSIM record"),
    ],
)
def test_a_bad_record_is_refused_by_line_and_field(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, legs=ssim("L", *LOCAL).replace(old, new), date="2027-06-14", **MARKETS)


def test_configurations_become_cabins_once_a_class_names_one(tmp_path):
    fares = [{"from": "JFK", "to": "LHR", "class": name, "fare": fare} for name, fare in (("C", 2000), ("Y", 500))]
    tables = MARKETS | {"fares": fares, "classes": {"C": {"cabin": "business"}, "Y": {}}}
    scenario = load(tmp_path, legs=ssim("L", *LOCAL), date="2027-06-14", **tables)
    assert [dict(leg.cabins) for leg in scenario.legs] == [{"J": 12, "Y": 150}, {"Y": 100}]
    assert [(product.id, product.cabin) for product in scenario.products] == [("1+2:C", "J"), ("1+2:Y", None)]
