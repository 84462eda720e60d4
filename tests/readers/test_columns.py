"""Nothing in a table is passed over in silence."""

import json

import openpyxl
import pytest
import yaml
from exports import DEMAND, FARES, LEGS, load, warned, write

from booksim import InputError

GERMAN = "Nr;Von;Nach;Ab;An;Plätze;Bemerkung\n11;AAA;BBB;08:20;11:00;100;neu\n12;BBB;AAA;12:20;15:00;100;\n"
MAPPING = {"id": "Nr", "origin": "von", "to": "Nach", "departs": "Ab", "arrives": "An", "seats": "Plätze"}


def test_columns_map_any_layout(tmp_path):
    plain = load(tmp_path)
    assert load(tmp_path, legs=(GERMAN, {"columns": MAPPING, "ignore": "Bemerkung"})) == plain
    header, body = LEGS.split("\n", 1)
    assert load(tmp_path, legs=(body, {"header": header.split(",")})) == plain


def test_a_mapping_may_come_from_flags(tmp_path):
    legs = LEGS.replace("seats", "Y cabin,x").replace(",100", ",100,1")
    changed = load(tmp_path, {"overrides": ["legs.columns.capacity=Y cabin", "legs.ignore=[x]"]}, legs=legs)
    assert changed == load(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": MAPPING | {"id": "Nummer"}}, "line 1: there is no column 'Nummer', which 'columns' gives for id"),
        ({"columns": {"depats": "Ab"}}, r"scenario.json, line \d+: legs.columns.depats: .*Did you mean 'departs'"),
        ({"colums": {}}, "unknown key 'colums'. Did you mean 'columns'"),
        ({"dates": "american"}, "legs.dates: expected 'day-first' or 'month-first'"),
        ({"ignore": []}, r"no row has the columns .* columns: \{id: HEADER\}"),
    ],
)
def test_a_bad_mapping_is_refused_with_its_mend(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, legs=(GERMAN, options))


def test_the_warning_gives_the_line_that_ends_it(tmp_path):
    fares = 'from,to,class,fare,"Tax, airport",,Note: #1,Note: #1\nAAA,BBB,Y,100,5,7,a,b\n'
    (warning,) = load(tmp_path, fares=fares).warnings
    assert "'Tax, airport', 'column 6', 'Note: #1', 'column 8'" in warning
    mend = yaml.safe_load(warning.partition("accept this with ")[2].removesuffix("."))["fares"]
    assert not load(tmp_path, fares=(fares, mend)).warnings


def test_ignore_takes_patterns_and_tells_of_idle_names(tmp_path):
    legs = LEGS.replace("seats", "seats,DELAY_A,DELAY_B,days").replace(",100", ",100,1,2,67")
    assert load(tmp_path, legs=(legs, {"ignore": ["delay_*", "Days"]})) == load(tmp_path)
    assert "'ignore' lists dealy" in warned(load(tmp_path, legs=(LEGS, {"ignore": ["dealy"]})))


@pytest.mark.parametrize(
    ("key", "table", "old", "new"),
    [
        ("fares", FARES, "fare", "Fare (000s)"),
        ("fares", FARES, "fare", "Fare [net]"),
        ("demand", DEMAND, "demand", "Demand (weekly)"),
        ("legs", LEGS, "seats", "Seats (J)"),
        ("legs", LEGS, "departs", "Departs (UTC+1)"),
    ],
)
def test_a_bracket_that_is_no_unit_is_told_of(tmp_path, key, table, old, new):
    inside = new.split(" ")[1][1:-1]
    table = table.replace(old, new)
    assert f"'{inside}' is ignored, since it is no unit" in warned(load(tmp_path, **{key: table}))
    for options in ({"ignore": [inside]}, {"ignore": [new]}, {"columns": {old: new}}):
        assert load(tmp_path, **{key: (table, options)}) == load(tmp_path)


def test_units_need_no_warning(tmp_path):
    legs = (
        "Flight,Origin (IATA),Destination Code,Departs (local),Arrives (hh:mm),Seats (total)\n" + LEGS.split("\n", 1)[1]
    )
    tables = {"fares": FARES.replace("fare", "Fare [€]"), "demand": DEMAND.replace("demand", "Demand (pax per flight)")}
    assert load(tmp_path, legs=legs, **tables) == load(tmp_path)


def test_two_columns_that_fit_alike_ask_for_a_mapping(tmp_path):
    demand = "from,to,type,pax,customers\nAAA,BBB,all,60,80\n"
    with pytest.raises(InputError, match=r"'pax' and 'customers' both mean demand. .*columns: \{demand: pax\}"):
        load(tmp_path, demand=demand)
    assert load(tmp_path, demand=(demand, {"columns": {"demand": "customers"}, "ignore": "pax"})) == load(tmp_path)


def test_actual_times_alone_are_told_of(tmp_path):
    assert "not the scheduled time" in warned(load(tmp_path, legs=LEGS.replace("departs", "actual_departure")))


def test_a_count_is_not_taken_for_days_of_the_week(tmp_path):
    scenario = load(
        tmp_path, legs=LEGS.replace("seats", "seats,frequency").replace(",100", ",100,7"), date="2027-06-14"
    )
    assert "the column 'frequency' is ignored" in warned(scenario)


@pytest.mark.parametrize(
    "row", ["Total,,,120", ",,TOTAL:,120", "Grand Total,Grand Total,Grand Total,120", ",,,120", "AAA Total,,,120"]
)
def test_a_row_of_totals_is_skipped_with_a_note(tmp_path, row):
    scenario = load(tmp_path, demand=f"{DEMAND}BBB,AAA,all,40\n{row}\n", fares=FARES + "BBB,AAA,Y,100\n")
    assert len(scenario.segments) == 2
    assert scenario.warnings == ("demand.csv: line 4: skipped as a row of totals.",)


def test_a_row_that_only_lacks_cells_is_no_total(tmp_path):
    with pytest.raises(InputError, match="line 4, column 'origin': the cell is empty"):
        load(tmp_path, demand=f"{DEMAND}BBB,AAA,all,40\n,,,30\n")


def test_check_shows_which_column_it_took_for_what(cli, tmp_path):
    legs = "FL_DATE,OP_CARRIER_FL_NUM,ORIGIN,DEST,CRS_DEP_TIME,CRS_ARR_TIME,SEATS,TAIL_NUM,TAXI\n"
    legs += "2027-06-14,11,AAA,BBB,820,1100,100,N1,5\n2027-06-15,11,AAA,BBB,820,1100,100,N2,5\n"
    path = write(tmp_path, legs=(legs, {"ignore": "TAIL_NUM"}), date="2027-06-14")
    status, out, err = cli("check", path)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert {"CRS_DEP_TIME departs", "TAIL_NUM ignored, as listed", "TAXI not read"} <= set(lines)
    assert "Note: 1 of the timetable's 2 rows operate on Monday 2027-06-14." in lines
    assert err.count("'TAXI' is ignored") == 1
    account = json.loads(cli("check", path, "--json").out)["tables"][0]
    assert (account["columns"]["OP_CARRIER_FL_NUM"], account["rows"], account["unread"]) == ("id", 2, ["TAXI"])


def test_a_title_that_says_how_the_table_is_meant_is_told_of(tmp_path):
    assert not load(tmp_path, fares="Summer fares, draft\n" + FARES).warnings
    titled = "Round-trip fares in NOK\n" + FARES
    assert "the title 'Round-trip fares in NOK' is not read" in warned(load(tmp_path, fares=titled))
    assert not load(tmp_path, fares=(titled, {"ignore": "title"})).warnings


def test_a_percent_sign_is_no_unit_of_a_deviation(tmp_path):
    demand = "from,to,type,demand,SD %\nAAA,BBB,all,30,30\n"
    assert "'%' is ignored" in warned(load(tmp_path, demand=demand))


def test_an_aircraft_is_not_taken_for_its_seats(tmp_path):
    with pytest.raises(InputError, match="line 2, column 'Config': 'E190' cannot be read"):
        load(tmp_path, legs=LEGS.replace("seats", "Config").replace(",100", ",E190"))


def test_one_odd_cell_does_not_hide_the_days(tmp_path):
    legs = "flight,from,to,departs,arrives,seats,Days\n1,AAA,BBB,8:00,9:00,5,12345\n2,AAA,BBB,9:00,9:50,5,TBA\n"
    with pytest.raises(InputError, match="line 3, column 'Days': 'TBA' is not days of the week"):
        load(tmp_path, legs=legs, date="2027-06-14")
    assert len(load(tmp_path, legs=legs.replace("12345", "1").replace("TBA", "2"), date="2027-06-14").legs) == 1


@pytest.mark.parametrize("market", ["AAA-BBB", "AAABBB", "AAA / BBB", "AAA to BBB"])
def test_one_column_may_hold_the_market(tmp_path, market):
    assert load(tmp_path, fares=f"O&D,class,fare\n{market},Y,100\n") == load(tmp_path)


def test_a_column_may_be_named_by_its_place(tmp_path):
    fares = "from,to,class,fare,fare\nAAA,BBB,Y,5,100\n"
    with pytest.raises(InputError, match=r"columns: \{fare: column 4\}"):
        load(tmp_path, fares=fares)
    assert load(tmp_path, fares=(fares, {"columns": {"fare": "column 5"}})).products[0].fare == 100


def test_a_workbooks_currency_formats_and_merged_demand(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["from", "to", "class", "fare", "demand"], ["AAA", "BBB", "Y", 3000, 110], ["AAA", "BBB", "Q", 50]):
        sheet.append(row)
    sheet["D2"].number_format = '"NOK" #,##0'
    sheet["D3"].number_format = "#,##0.00 [$€-407]"
    sheet.merge_cells("E2:E3")
    book.save(tmp_path / "book.xlsx")
    scenario = load(tmp_path, fares="book.xlsx", demand=None, currency="EUR", exchange_rates={"NOK": 0.1})
    assert [product.fare for product in scenario.products] == [300, 50]
    assert "counts in full in each: E3" in warned(scenario)
