"""Tables as people really save them."""

import csv
import datetime as dt
import io

import openpyxl
import pytest

import booksim
from booksim.errors import InputWarning

TABLES = {
    "legs": [
        ["id", "from", "to", "capacity", "departs", "arrives"],
        ["0012", "NAN", "Zürich", 1200, "08:30", "10:05"],
        ["NO", "Zürich", "NA", 90, "11:00", "15:00"],
    ],
    "fares": [
        ["from", "to", "class", "fare", "refund"],
        ["NAN", "Zürich", "N", 1250.5, 0.5],
        ["NAN", "NA", "NO", 2000, 0],
        ["Zürich", "NA", "N", 99, 1],
    ],
    "demand": [["from", "to", "type", "demand"], ["NAN", "Zürich", "all", 1500], ["NAN", "NA", "all", 12.25]],
    "airports": [["id", "time_zone"], ["NAN", "+1"], ["Zürich", "UTC+01:00"], ["NA", "Asia/Riyadh"]],
}
REST = "horizon: 10\ncustomer_types: {all: {price: 1, elsewhere: 0.2}}\n"


def text(rows, separator=",", number=str):
    page = io.StringIO()
    csv.writer(page, delimiter=separator).writerows(
        [cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows
    )
    return page.getvalue()


def workbook(rows):
    """The table is on the second sheet, under a title, from column B, with its times as times."""
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [["A title"], [], *rows]:
        sheet.append([None, *map(as_time_if_it_is_one, row)])
    return saved(book)


def as_time_if_it_is_one(cell):
    is_time = isinstance(cell, str) and cell[2:3] == ":"
    return dt.time.fromisoformat(cell) if is_time else cell


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "bom.csv": lambda rows: text(rows).encode("utf-8-sig"),
    "utf16.tsv": lambda rows: text(rows, "\t").encode("utf-16"),
    "windows.csv": lambda rows: text(rows).encode("cp1252"),
    "european.csv": lambda rows: text(rows, ";", european).encode(),
    "declared.csv": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "thousands.csv": lambda rows: text(rows, number=lambda number: f"{number:,}").encode(),
    "swiss.csv": lambda rows: text(rows, ";", lambda number: f"{number:,}".replace(",", "'")).encode(),
    "spaces.csv": lambda rows: text(rows, ";", lambda number: european(number).replace(".", "\u202f")).encode(),
    "headers.csv": lambda rows: text(
        [[f"  {name.upper().replace('_', ' ')} " for name in rows[0]], *rows[1:]]
    ).encode(),
    "title.csv": lambda rows: text(
        [["Summer 2027; draft"], [], rows[0], [""] * 4, *rows[1:], [], ["# the end"]]
    ).encode(),
    "book.xlsx": workbook,
}


def load(folder, rest=REST, **files):
    names = {key: f"{key}.csv" for key in TABLES}
    for key, rows in TABLES.items():
        (folder / names[key]).write_text(text(rows), encoding="utf-8")
    for key, (name, content) in files.items():
        names[key] = name
        (folder / name.partition("#")[0]).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "s.yaml").write_text(rest + "".join(f"{key}: {name}\n" for key, name in names.items()), encoding="utf-8")
    return booksim.load_scenario(folder / "s.yaml")


def test_the_plain_tables_give_the_right_values(tmp_path):
    scenario = load(tmp_path)
    assert [(leg.id, leg.capacity) for leg in scenario.legs] == [("0012", 1200), ("NO", 90)]
    assert [(product.id, product.fare) for product in scenario.products] == [
        ("0012:N", 1250.5),
        ("0012+NO:NO", 2000),
        ("NO:N", 99),
    ]
    assert [segment.demand for segment in scenario.segments] == [1500, 12.25]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("key", TABLES)
def test_every_form_of_every_table_reads_the_same(tmp_path, form, key):
    assert load(tmp_path, **{key: (form, FORMS[form](TABLES[key]))}) == load(tmp_path)


def fare(tmp_path, cell, other="99", separator=";", rest=REST):
    rows = [TABLES["fares"][0][:4], ["NAN", "Zürich", "N", cell], ["NAN", "NA", "N", other]]
    return load(tmp_path, rest, fares=("f.csv", text(rows, separator))).products[0].fare


@pytest.mark.parametrize(
    "cell",
    [
        "$1,200",
        "€ 1.200",
        "1.200,00 €",
        "CHF 1'200.-",
        "1 200",
        "USD 1,200.00",
        "1.2E+3",
        "£1200",
        "1200 zł",
        "Fr. 1200",
    ],
)
def test_money(tmp_path, cell):
    assert fare(tmp_path, cell) == 1200


def test_a_number_is_settled_by_its_neighbours_or_by_the_scenario_or_refused(tmp_path):
    assert fare(tmp_path, "1.200", "99,5") == 1200
    assert fare(tmp_path, "1,200", "99.5") == 1200
    assert fare(tmp_path, "1.200", rest=REST + 'decimal: ","\n') == 1200
    assert fare(tmp_path, "1,200", "99,5") == 1.2
    for cell, separator in (("1.200", ";"), ("1,200", "\t"), ("1.200", ",")):
        with pytest.raises(booksim.InputError, match=r"f.csv, line 2, column 'fare': '1.200' is ambiguous"):
            fare(tmp_path, cell, separator=separator)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("12,34,5", "separators"),
        ("12k", "not a number"),
        ("50%", "not a number"),
        ("nan", "not a number"),
        ("(5)", "above 0"),
        ("", "empty"),
        ("$5", "another currency"),
    ],
)
def test_bad_numbers(tmp_path, cell, words):
    with pytest.raises(booksim.InputError, match=f"f.csv, line [23], column 'fare': .*{words}"):
        fare(tmp_path, cell, "€99")


@pytest.mark.parametrize(
    "times",
    [
        ("8:30", "10:05:00"),
        ("8:30 AM", "10:05am"),
        ("0830", "1005"),
        ("830", "1005"),
        ("8h30", "10h05"),
        ("8.30", "10.05"),
        ("0.354166667", "0,420138889"),
        ("1899-12-30 08:30:00", "10:05"),
    ],
)
def test_times(tmp_path, times):
    legs = [TABLES["legs"][0], [*TABLES["legs"][1][:4], *times], TABLES["legs"][2]]
    assert load(tmp_path, legs=("l.csv", text(legs))) == load(tmp_path)


@pytest.mark.parametrize(
    ("key", "old", "new", "words"),
    [
        ("legs", "08:30", "8.5", "line 2, column 'departs': '8.5' is ambiguous"),
        ("legs", "08:30", "01/02/2027 08:30", "day or the month"),
        ("legs", "08:30", "48:30", "not a time"),
        ("legs", "10:05", "08:00", "line 2, column 'arrives'.*23.5 hours"),
        ("legs", "capacity", "capacty", "line 1: the column 'capacity' is missing. Is 'capacty' misspelt"),
        ("legs", "NO,Zürich", "0012,NAN", "line 3, column 'id'.*repeated"),
        ("fares", "refund", "Fare", "both mean fare"),
        ("fares", "1250.5", "1,250.5", "line 2: the row has more cells"),
        ("fares", "NAN,NA,NO", "NAN,Zürich,N", "line 3.*repeated"),
        ("fares", "NAN,NA,NO", '"NAN,NA,NO', "line 3"),
        ("demand", "all,12", "al,12", "line 3, column 'type'.*Did you mean 'all'"),
        ("airports", "Asia/Riyadh", "Asia/Riyad", "line 4.*Did you mean 'Asia/Riyadh'"),
        ("airports", "Asia/Riyadh", "Europe/Athens", "summer time"),
    ],
)
def test_bad_tables_name_the_cell(tmp_path, key, old, new, words):
    with pytest.raises(booksim.InputError, match=f"bad.csv.*{words}"):
        load(tmp_path, **{key: ("bad.csv", text(TABLES[key]).replace(old, new))})


def test_workbook_faults(tmp_path):
    with pytest.raises(booksim.InputError, match=r"sheet Data, cell E4 \(column 'fare'\)"):
        load(tmp_path, fares=("b.xlsx#data", workbook([TABLES["fares"][0], ["NAN", "NA", "N", "lots"]])))
    with pytest.raises(booksim.InputError, match=r"cell F4 .*spreadsheet error"):
        load(tmp_path, fares=("b.xlsx", workbook([TABLES["fares"][0], ["NAN", "NA", "N", 5, "#N/A"]])))
    with pytest.raises(booksim.InputError, match="not a readable xlsx"):
        load(tmp_path, fares=("b.xlsx", b"from,to"))
    book = openpyxl.Workbook()
    book.active["A1"] = "from"
    book.active["XFD900000"] = "stray"
    with pytest.raises(booksim.InputError, match="above the limit"):
        load(tmp_path, fares=("b.xlsx", saved(book)))


@pytest.mark.parametrize("key", TABLES)
def test_extra_columns_change_nothing_but_are_named(tmp_path, key):
    header, *rows = TABLES[key]
    wider = text([["Notes", *header, "", "Owner"], *(["a, b", *row, "", "x"] for row in rows)])
    with pytest.warns(InputWarning, match="the columns 'Notes', 'Owner' are ignored"):
        scenario = load(tmp_path, **{key: ("extra.csv", wider)})
    assert scenario.model_copy(update={"warnings": ()}) == load(tmp_path)


def test_a_misspelt_optional_column_is_not_silently_ignored(tmp_path):
    with pytest.warns(InputWarning, match="'refnd' is ignored"):
        load(tmp_path, fares=("f.csv", text(TABLES["fares"]).replace("refund", "refnd")))


def test_products_from_a_table(tmp_path):
    (tmp_path / "legs.csv").write_text("id,from,to,capacity\nLX 1,A,B,5\nL2,B,C,5\nL3,C,D,5\n")
    (tmp_path / "products.tsv").write_text(
        "id\tlegs\tclass\tfare\tprice_range\nP1\tLX 1+L2\tY\t9\t[5, 12]\nP2\tL2 L3\tY\t9\t\nP3\tLX 1\tY\t9\t5-12\n"
    )
    (tmp_path / "s.yaml").write_text(
        "horizon: 1\nlegs: legs.csv\nproducts: products.tsv\nsegments: [{id: S, rate: 1, choice: {model: list, "
        "order: [P1]}}]"
    )
    scenario = booksim.load_scenario(tmp_path / "s.yaml", overrides={"legs.L2.capacity": 7})
    assert [(item.legs, item.price_range) for item in scenario.products] == [
        (("LX 1", "L2"), (5, 12)),
        (("L2", "L3"), None),
        (("LX 1",), (5, 12)),
    ]
    assert scenario.legs[1].capacity == 7


@pytest.mark.parametrize("name", ["Москва".encode("cp1251"), "Zürich".encode() + b"\xe9"])
def test_other_code_pages_are_refused_and_not_garbled(tmp_path, name):
    with pytest.raises(booksim.InputError, match=r"line 2: .*code page"):
        load(tmp_path, demand=("d.csv", b"from,to,type,demand\nNAN," + name + b",all,5\n"))


def test_exponents_are_exact(tmp_path):
    assert fare(tmp_path, "2.3E+2") == 230
