"""Timetables as airlines and public sources have them."""

import datetime as dt
import zoneinfo
from itertools import permutations

import numpy as np
import pytest
from exports import bound, load, market_tables, routes, warned

from booksim import InputError
from booksim.readers.cells.dates import parse_days, read_date

VIA_HUB = market_tables(AAA_HUB=(100, 180), AAA_BBB=(250, 60))
WEEKLY = """flight_number,origin,destination,std,sta,days_of_operation,period_from,period_to,seats
401,AAA,HUB,0700,0830,12345,01JUN27,30JUN27,100
403,AAA,HUB,0730,0900,67,01JUN27,30JUN27,100
510,HUB,BBB,1000,1130,67,01JUN27,30JUN27,100
"""


def test_the_date_picks_the_flights_that_operate(tmp_path):
    assert bound(load(tmp_path, legs=WEEKLY, date="2027-06-14", **VIA_HUB)) == 10_000
    assert routes(load(tmp_path, legs=WEEKLY, date="2027-06-19", **VIA_HUB)) == {"403", "403+510"}
    with pytest.raises(InputError, match=r"no flight operates on Monday 2027-07-19. .* 2027-06-01 to 2027-06-30"):
        load(tmp_path, legs=WEEKLY, date="2027-07-19", **VIA_HUB)
    with pytest.raises(InputError, match=r"line 2, column 'days_of_operation'.*Say which day"):
        load(tmp_path, legs=WEEKLY, **VIA_HUB)


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        (
            "12345",
            ["12345", "12345..", "1234500", "1-5", "Mon-Fri", "1111100", "YYYYYNN", "MTWTF--", "X67", "weekdays"],
        ),
        ("135", ["1.3.5..", "1-3-5--", " 1 3 5", "1,3,5", "Mo, We, Fr", "mon/wed/fri", ".M.W.F.", "1_3_5__"]),
        ("1234567", ["Daily", "1234567", "1111111", "SMTWTFS", "Mon - Sun"]),
        ("1567", ["Fri-Mon", "except Tue-Thu"]),
    ],
)
def test_days_of_operation(days, texts):
    assert {parse_days(text) for text in texts} == {days}


@pytest.mark.parametrize("text", ["8", "11", "0", "sometimes", "T"])
def test_what_is_no_days_is_refused(text):
    with pytest.raises(ValueError, match="not days of the week"):
        parse_days(text)


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-06-14", "20270614", "14JUN27", "14-Jun-2027", "June 14, 2027", "14.06.2027", "14/06/27"),
        *("6/14/2027 12:00:00 AM", "2027/6/14", 46552.0, 20270614.0, dt.datetime(2027, 6, 14)),
    ],
)
def test_dates(cell):
    assert read_date(cell, None) == "2027-06-14"


def test_the_order_of_day_and_month_is_proved_or_given_or_refused(tmp_path):
    legs = "date,flight,from,to,departs,arrives,seats\n01/02/2027,1,AAA,BBB,08:00,09:00,5\n"
    with pytest.raises(InputError, match="line 2, column 'date': '01/02/2027' is ambiguous"):
        load(tmp_path, legs=legs, date="2027-02-01")
    assert load(tmp_path, legs=(legs, {"dates": "day-first"}), date="2027-02-01")
    assert load(tmp_path, legs=legs + "13/02/2027,1,AAA,BBB,08:00,09:00,7\n", date="2027-02-01").legs[0].capacity == 5


LAYOUTS = {
    "BTS": "FL_DATE,OP_UNIQUE_CARRIER,OP_CARRIER_FL_NUM,ORIGIN,DEST,CRS_DEP_TIME,DEP_TIME,CRS_ARR_TIME,ARR_TIME,SEATS\n"
    "6/7/2027 12:00:00 AM,ZZ,11,AAA,BBB,820,,1100,,100\n6/8/2027 12:00:00 AM,ZZ,11,AAA,BBB,900,905,1140,1150,7\n",
    "BTS, zipped": "Year,Month,DayofMonth,DayOfWeek,FlightDate,Reporting_Airline,Flight_Number_Reporting_Airline,"
    "OriginAirportID,Origin,DestAirportID,Dest,CRSDepTime,DepTime,CRSArrTime,ArrTime,Seats\n"
    "2027,6,7,1,2027-06-07,ZZ,11,10001,AAA,10002,BBB,0820,0850,1100,1130,100\n",
    "nycflights13": "year,month,day,dep_time,sched_dep_time,arr_time,sched_arr_time,carrier,flight,origin,dest,seats\n"
    "2027,6,7,NA,820,NA,1100,ZZ,11,AAA,BBB,100\n2027,6,8,830,820,1105,1100,ZZ,11,AAA,BBB,7\n",
    "PassengerSim": "carrier,fltno,orig,dest,dep_time,arr_time,capacity\nZZ,11,AAA,BBB,08:20,11:00,100\n",
    "OAG": "carrier,fltno,depapt,arrapt,deptim,arrtim,arrday,days,stops,service,operating,seats,efffrom,effto\n"
    "ZZ,11,AAA,BBB,0820,1100,,1 3 5,0,J,O,100,20270601,99999999\n"
    "YY,9011,AAA,BBB,0820,1100,,1 3 5,0,J,N,100,0,99999999\n"
    "ZZ,900,AAA,BBB,0220,0500,,1234567,0,F,O,0,20270601,20270630\n",
    "OAG Analyser": "Carrier Code,Flight No,Dep Airport Code,Arr Airport Code,Local Dep Time,Local Arr Time,"
    "Local Arr Day,Local Days Of Op,Seats,Frequency,Seats (Total),Effective From,Effective To\n"
    "ZZ,11,AAA,BBB,0820,1100,0,1234567,100,30,3000,2027-06-01,2027-06-30\n",
    "GTFS": "trip_id,from,to,departure_time,arrival_time,seats,monday,tuesday,start_date,end_date\n"
    "11,AAA,BBB,08:20:00,11:00:00,100,1,0,20270101,20271231\n13,AAA,BBB,08:20:00,11:00:00,100,0,1,20270101,20271231\n",
    "cabins": "flight,from,to,departs,arrives,configuration\n11,AAA,BBB,08:20,11:00,J12Y88VV320\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_known_layouts_need_no_mapping(tmp_path, layout):
    scenario = load(tmp_path, legs=LAYOUTS[layout], date="2027-06-07")
    assert [(leg.id, leg.departs, leg.capacity) for leg in scenario.legs] == [("11", "08:20", 100)]
    assert bound(scenario) == 8_000


def test_scheduled_times_win_over_actual_ones(tmp_path):
    legs = """year,month,day,dep_time,sched_dep_time,arr_time,sched_arr_time,flight,origin,dest,seats
2027,1,5,748,700,921,830,401,AAA,HUB,100
2027,1,5,928,930,1055,1100,510,HUB,BBB,100
2027,1,5,1215,1215,1340,1345,512,HUB,BBB,50
2027,1,5,2400,2355,45,40,900,HUB,CCC,50
"""
    scenario = load(tmp_path, legs=legs, **market_tables(AAA_BBB=(250, 90), HUB_BBB=(100, 40), HUB_CCC=(50, 20)))
    assert bound(scenario) == 27_500
    assert "'sched_dep_time' is read as departs in place of 'dep_time'" in warned(scenario)


THROUGH = """flight,origin,destination,departs,arrives,seats
680,AAA,MID,07:00,08:00,100
680,MID,BBB,08:25,09:30,100
702,AAA,BBB,18:00,19:45,50
"""
THREE_MARKETS = market_tables(AAA_MID=(100, 40), MID_BBB=(100, 40), AAA_BBB=(180, 110))


def test_passengers_stay_aboard_a_through_flight(tmp_path):
    scenario = load(tmp_path, legs=THROUGH, connections={"max_stops": 0, "max_detour": 1}, **THREE_MARKETS)
    assert bound(scenario) == 27_800
    assert routes(scenario) == {"680/AAA", "680/MID", "680/AAA+680/MID", "702"}
    assert not scenario.warnings


def test_a_path_names_a_flight_or_one_of_its_legs(tmp_path):
    def seats(**changes):
        return {leg.id: leg.capacity for leg in load(tmp_path, changes, legs=THROUGH, **THREE_MARKETS).legs}

    assert seats(overrides=["legs.680.capacity=5"]) == {"680/AAA": 5, "680/MID": 5, "702": 50}
    assert seats(overrides=["legs.680/MID.capacity=5"]) == {"680/AAA": 100, "680/MID": 5, "702": 50}
    assert seats(drop=["legs.680"]) == {"702": 50}


def test_a_train_calls_at_many_stations_and_passengers_may_still_change(tmp_path):
    stations = "ABCDEFG"
    legs = "train,from,to,departs,arrives,seats\n"
    legs += "".join(f"IC1,{stations[n]},{stations[n + 1]},{21 + n}:05,{22 + n}:00,9\n" for n in range(5))
    legs += "R2,F,G,03:00,04:00,9\n"
    scenario = load(tmp_path, legs=legs, **market_tables(A_F=(9, 1), A_G=(9, 1), C_E=(9, 1)))
    assert sorted(len(product.legs) for product in scenario.products) == [2, 5, 6]


def test_a_number_on_legs_that_do_not_join_is_told_of(tmp_path):
    legs = "flight,from,to,departs,arrives,seats\n7,AAA,BBB,08:00,09:00,5\n7,CCC,DDD,10:00,11:00,5\n"
    assert "legs that don't follow each other, and are sold apart: 7" in warned(load(tmp_path, legs=legs))


def test_hours_past_midnight(tmp_path):
    legs = "leg,from,to,departure_time,arrival_time,seats\nN1,A,B,22:30:00,24:05:00,100\nN2,B,C,24:50:00,26:15:00,100\n"
    scenario = load(tmp_path, legs=legs, **market_tables(A_C=(90, 60)))
    assert (bound(scenario), scenario.legs[0].arrives) == (5_400, "00:05+1")


CARRIERS = """carrier,flight,orig,dest,dep_time,arr_time,capacity
XA,101,BOS,ORD,08:00,10:00,100
XB,101,BOS,ORD,08:00,10:00,100
XA,111,ORD,LAX,11:00,13:00,120
XB,211,ORD,LAX,11:00,13:00,120
"""


def test_several_carriers_get_a_warning_or_compete(tmp_path):
    tables = market_tables(BOS_LAX=(500, 240)) | {"legs": CARRIERS}
    together = load(tmp_path, **tables)
    assert [leg.id for leg in together.legs] == ["XA101", "XB101", "111", "211"]
    assert "several carriers (XA, XB)" in warned(together)
    assert routes(load(tmp_path, airline="xa", **tables)) == {"XA101+111", "XB101+211"}
    with pytest.raises(InputError, match="no leg has the carrier 'XC'"):
        load(tmp_path, airline="XC", **tables)


ZONES = {"JFK": "America/New_York", "ZRH": "Europe/Zurich", "LHR": "Europe/London"}
OVERNIGHT = market_tables(JFK_LHR=(500, 10), JFK_ZRH=(400, 10))


@pytest.mark.parametrize(("date", "connects"), [("2027-03-26", True), ("2027-03-27", False), ("2027-03-28", False)])
def test_an_onward_flight_leaves_by_the_clocks_of_its_own_day(tmp_path, date, connects):
    """The first flight lands at 04:50 UTC, and summer time moves the second from 05:30 UTC to 04:30."""
    legs = "flight,from,to,departs,arrives,seats\n1,JFK,ZRH,20:20Z,04:50Z,9\n2,ZRH,LHR,06:30,07:15,9\n"
    assert ("1+2" in routes(load(tmp_path, legs=legs, airports=ZONES, date=date, **OVERNIGHT))) == connects


@pytest.mark.parametrize("date", ["2027-03-13", "2027-03-27", "2027-10-30", "2027-11-06"])
def test_no_wait_is_too_short_on_the_eve_of_a_change_of_clocks(tmp_path, date):
    legs = "flight,from,to,departs,arrives,seats\n31,JFK,ZRH,16:20,06:10+1,9\n"
    legs += "12,ZRH,LHR,06:30,07:15,9\n14,ZRH,LHR,06:50,07:35,9\n16,ZRH,LHR,10:10,10:55,9\n18,ZRH,LHR,10:15,11:00,9\n"
    assert routes(load(tmp_path, legs=legs, airports=ZONES, date=date, **OVERNIGHT)) == {"31", "31+14", "31+16"}


def test_a_connection_on_the_next_day_needs_a_flight_on_that_day(tmp_path):
    legs = "flight,from,to,departs,arrives,days,seats\n1,JFK,ZRH,18:00,08:00,1234567,9\n"
    legs += "2,ZRH,LHR,09:00,09:45,12,9\n3,ZRH,LHR,10:00,10:45,13,9\n4,ZRH,LHR,11:00,11:45,24,9\n"
    monday = load(
        tmp_path, legs=legs, airports="iata", date="2027-06-14", **market_tables(JFK_LHR=(5, 9), ZRH_LHR=(1, 9))
    )
    assert routes(monday) == {"1+2", "1+4", "2", "3"}
    assert "don't operate on 2027-06-14, but take its connecting passengers on another day" in warned(monday)


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("dep_time_utc,arr_time_utc,date", ["02:30,10:00,2027-06-15", "11:00,12:45,2027-06-15"], {}),
        ("STD (UTC),STA (UTC),days", ["0230,1000,2", "1100,1245,2"], {}),
        ("departs,arrives,days", ["02:30,10:00,Tue", "11:00,12:45,Tue"], {"times": "utc"}),
        ("departs,arrives", ["2027-06-15T02:30Z,2027-06-15T10:00Z", "2027-06-15T11:00:00Z,2027-06-15T12:45:00Z"], {}),
        ("departs,arrives", ["2027-06-14T22:30-04:00,2027-06-15T12:00+02:00", "2027-06-15 13:00+0200,13:45+01"], {}),
        ("departs,arrives,date,arr_date", ["22:30,12:00,2027-06-14,2027-06-15", "13:00,13:45,15JUN27,15JUN27"], {}),
    ],
)
def test_times_in_utc_and_with_offsets_count_by_the_local_date(tmp_path, header, rows, options):
    legs = f"flight,from,to,seats,{header}\n1,JFK,ZRH,9,{rows[0]}\n2,ZRH,LHR,9,{rows[1]}\n"
    tastes = {"all": {"price": 1, "elsewhere": 0.5, "time_of_day": 1, "preferred_times": ["20:30"]}}
    scenario = load(
        tmp_path, legs=(legs, options), airports="iata", date="2027-06-14", customer_types=tastes, **OVERNIGHT
    )
    assert routes(scenario) == {"1", "1+2"}
    assert scenario.segments[0].choice.utilities == {"1+2:Y": -2}


def test_utc_cannot_be_set_beside_local_times_without_zones(tmp_path):
    with pytest.raises(InputError, match=r"line 2, column 'arrives'.*Add the airports' zones"):
        load(tmp_path, legs="flight,from,to,departs,arrives,seats\n1,AAA,BBB,08:00Z,09:00,5\n")


@pytest.mark.parametrize("seed", range(4))
def test_a_week_of_flights_equals_a_search_through_all_their_departures(tmp_path, seed):
    rng = np.random.default_rng(seed)
    zones = {"A": "Europe/Zurich", "B": "America/New_York", "C": "Asia/Tokyo", "D": "Europe/London"}
    first_day = dt.date(2027, 3, 25)
    departures = []
    legs = "flight,from,to,departs,arrives,date,arrival_date,seats\n"
    for number in range(14):
        origin, destination = rng.choice(list(zones), 2, replace=False)
        local = dt.time(rng.integers(4, 24), rng.integers(60))
        minutes = dt.timedelta(minutes=int(rng.integers(60, 700)))
        for day in np.flatnonzero(rng.random(7) < 0.7).tolist():
            departs = dt.datetime.combine(first_day + dt.timedelta(day), local, zoneinfo.ZoneInfo(zones[origin]))
            arrives = (departs.astimezone(dt.UTC) + minutes).astimezone(zoneinfo.ZoneInfo(zones[destination]))
            departures.append((f"F{number}", origin, destination, departs, arrives))
            legs += f"F{number},{origin},{destination},{departs:%H:%M},{arrives:%H:%M},{departs:%F},{arrives:%F},9\n"

    day = dt.date(2027, 3, 27)
    starters = [flight for flight in departures if flight[3].date() == day]
    expected = {flight[0] for flight in starters}
    for name, origin, hub, _, arrives in starters:
        for onward, start, end, departs, _ in departures:
            if start == hub and end != origin and 60 <= (departs.timestamp() - arrives.timestamp()) / 60 <= 900:
                expected.add(f"{name}+{onward}")
    markets = market_tables(**{f"{start}_{end}": (9, 1) for start, end in permutations(zones, 2)})
    rules = {"min_minutes": 60, "max_minutes": 900, "max_detour": 99, "per_market": 99}
    scenario = load(tmp_path, legs=legs, airports=zones, date=str(day), connections=rules, **markets)
    assert routes(scenario) == expected


OPENFLIGHTS = """Airport ID,Name,IATA,Timezone,DST,Tz database time zone
1,First,LAS,-8,A,America/Los_Angeles
2,Second,PHX,-7,N,America/Phoenix
3,Unused strip,\\N,\\N,\\N,\\N
4,Unused, with a comma,XXX,0,N,Mars/Olympus
5,Twice,YYY,0,N,UTC
6,Twice,YYY,1,N,Europe/Paris
"""
SHORT_HOP = market_tables(LAS_PHX=(100, 80)) | {
    "legs": "flight,from,to,departs,arrives,seats\n1,LAS,PHX,08:00,08:58,100\n",
    "date": "2027-06-15",
}


@pytest.mark.parametrize(
    "airports",
    [
        OPENFLIGHTS,
        "iata",
        {"PHX": "UTC-7", "*": "iata"},
        "faa,name,tz,dst,tzone\nlas,First,-8,A,America/Los_Angeles\nphx,Second,-7,N,America/Phoenix\n",
        "id,iata_code,icao,tz\n1,LAS,KLAS,America/Los_Angeles\n2,PHX,KPHX,America/Phoenix\n",
        '1,"A","B","C","LAS","KLAS",36,-115,2181,-8,"A","America/Los_Angeles","airport","x"\n'
        '2,"A","B","C","PHX","KPHX",33,-112,1135,-7,"N","America/Phoenix","airport","x"\n',
    ],
)
def test_a_zones_name_wins_over_its_offset_and_unused_rows_do_not_matter(tmp_path, airports):
    """With winter's offsets, this flight would land before it leaves."""
    assert bound(load(tmp_path, airports=airports, **SHORT_HOP)) == 8_000


@pytest.mark.parametrize(
    ("airports", "message"),
    [
        (OPENFLIGHTS.replace("America/Phoenix", "\\N"), "line 3, column 'Tz database time zone': the cell is empty"),
        (OPENFLIGHTS.replace("YYY", "PHX"), "line 6.*'PHX' is repeated"),
        (OPENFLIGHTS.replace("PHX", "ZZZ"), "legs.csv, line 2, column 'to'.*'PHX' has no time zone"),
    ],
)
def test_a_fault_in_a_row_that_is_used_is_refused(tmp_path, airports, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, airports=airports, **SHORT_HOP)


def test_an_unknown_airport_code_is_named(tmp_path):
    with pytest.raises(InputError, match=r"line 2, column 'from'.*no known airport has the code 'Q9Q'"):
        load(tmp_path, airports="iata", legs="flight,from,to,departs,arrives,seats\n1,Q9Q,PHX,08:00,09:00,5\n")


def test_seats_come_from_the_aircraft_where_the_timetable_has_none(tmp_path):
    legs = "flight,from,to,departs,arrives,equipment\n1,AAA,BBB,08:00,09:00,320\n2,AAA,BBB,10:00,11:00,E90\n"
    with pytest.raises(InputError, match=r"'capacity' is missing.*aircraft:"):
        load(tmp_path, legs=legs)
    with pytest.raises(InputError, match=r"line 3, column 'equipment'.*aircraft: \{E90: 150\}"):
        load(tmp_path, legs=legs, aircraft={"320": 180})
    for aircraft in ({"320": "J12Y168", "*": 100}, "type,seats\n320,180\ne90,100\n747,many\n"):
        assert [leg.capacity for leg in load(tmp_path, legs=legs, aircraft=aircraft).legs] == [180, 100]


def test_a_change_to_a_flight_of_another_day_is_told_of(tmp_path):
    changed = load(tmp_path, {"overrides": ["legs.403.capacity=5"]}, legs=WEEKLY, date="2027-06-14", **VIA_HUB)
    assert "--set legs.403.capacity: this has no effect" in warned(changed)
