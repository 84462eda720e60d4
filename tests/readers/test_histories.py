"""Booking histories, in every form that they come in."""

import datetime as dt
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from booksim.errors import InputError
from booksim.learning.markets import Catalogue
from booksim.readers.cells.numbers import NumberColumn
from booksim.readers.history import read_history, sources

HEADER = "departure,start,end,product,bookings,price"
ROWS = [
    "2027-01-10,30,7,Y,2,400.5",
    "2027-01-10,30,7,Q,0,120",
    "2027-01-10,7,0,Y,3,1400",
    "2027-01-09,30,0,Q,1.5,120",
]
TEXT = "\n".join([HEADER, *ROWS]) + "\n"
EXPECTED = [
    ("2027-01-10", 30, 7, "Y", 2, 400.5),
    ("2027-01-10", 30, 7, "Q", 0, 120),
    ("2027-01-10", 7, 0, "Y", 3, 1400),
    ("2027-01-09", 30, 0, "Q", 1.5, 120),
]
CATALOGUE = Catalogue(["Z", "Y", "Q"], ["north", "south"], np.array([0, 1, 1]))


@pytest.fixture
def read(tmp_path):
    def read(content, catalogue=None, name="h.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_history(path, catalogue, **options)

    return read


def rows_of(history):
    stretches = history.stretches
    return [
        (
            history.departure_ids[stretches.departure[stretch]],
            stretches.start[stretch],
            stretches.end[stretch],
            history.product_ids[history.product[row]],
            history.bookings[row],
            history.price[row],
        )
        for row, stretch in enumerate(history.stretch)
    ]


def frame():
    return pd.read_csv(io.StringIO(TEXT))


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.strip(),
        gzip.compress(TEXT.encode()),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(",", ";").replace(".", ",").replace("1400", "1.400"),
        TEXT.replace(",", ", ").replace("Y", '"Y"'),
        "Sales at the desk\n\n" + TEXT.replace("\n", "\n\n"),
        TEXT + "# a comment\n" + HEADER + "\n\x1a",
        TEXT.replace("1400", '"$1,400.00"').replace(",30,", ",30 days,"),
        TEXT.replace(HEADER, "Flight date,From (days),To (days),Class,Seats sold,Fare (EUR)"),
        "\n".join([HEADER, *(f"{row}," for row in ROWS)]),
        "\n".join([f"controller,{HEADER}", *(f"emsrb,{row}" for row in ROWS)]),
    ],
    ids=range(12),
)
def test_a_history_reads_the_same_however_it_is_saved(read, content):
    history, warnings = read(content)
    assert rows_of(history) == EXPECTED
    assert warnings == []


def test_typed_sources_read_as_text_does(read):
    dated = frame().assign(departure=lambda rows: pd.to_datetime(rows.departure))
    frames = [frame(), dated, frame().convert_dtypes(), frame().astype("category"), frame().set_index("departure")]
    for source in [*frames, frame().astype(str), frame().convert_dtypes(dtype_backend="pyarrow")]:
        assert rows_of(read_history(source)[0]) == EXPECTED
    assert rows_of(read(dated.to_parquet(), name="h.parquet")[0]) == EXPECTED
    cells = [[dt.date.fromisoformat(day), *rest] for day, *rest in EXPECTED]
    assert rows_of(read(workbook([["Sales"], HEADER.split(","), *cells]), name="h.xlsx")[0]) == EXPECTED


def test_a_frame_is_left_as_it_was():
    given = frame().assign(price=[400, np.nan, 400, 120], **{"open %": [100.0, 0, 50, 100]})
    before = given.copy()
    history, _ = read_history(given)
    assert history.open.tolist() == [1, 0, 0.5, 1]
    assert history.price.tolist() == [400, 120, 400, 120]
    pd.testing.assert_frame_equal(given, before)


@pytest.mark.parametrize("last", ["Total,,,,6.5,", ",,,,6.5,", "Total,,,,6.5"])
def test_a_row_of_totals_is_skipped_aloud(read, last):
    history, warnings = read(TEXT + last)
    assert rows_of(history) == EXPECTED
    assert history.product_ids == ["Q", "Y"]
    assert warnings == ["h.csv: line 6: skipped as a row of totals."]


def test_plain_numbers_read_as_they_do_cell_by_cell(read):
    random = np.random.default_rng(0)
    for mark in ".,":
        texts = [f"{random.normal() * 10.0 ** random.integers(5):.{random.integers(5)}f}" for _ in range(300)]
        texts = [text.replace(".", mark) for text in [*texts, "1.5e3", "1.234e-2", "007"]]
        texts.append("1,234" if mark == "." else "1.234")
        history, _ = read("case;bookings;x\n" + "".join(f"1;1;{text}\n" for text in texts), numbers=["x"])
        assert history.numbers["x"].tolist() == list(map(NumberColumn("number", {mark}, ";"), texts))


def test_the_decimal_mark_can_be_given(read):
    text = "case;bookings;price\n1;1;1.200\n"
    with pytest.raises(InputError, match=r"line 2, column 'price'.*ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=",")[0].price.tolist() == [1200]
    assert read(text, decimal=".")[0].price.tolist() == [1.2]


def test_stretches_are_those_of_a_plain_grouping():
    random = np.random.default_rng(1)
    records = [
        (departure, start, start - 10, f"{market}{fare}", market, random.integers(3))
        for departure in range(12)
        for market in "AB"
        for start in (30, 20, 10)
        for fare in "YMQ"
        if random.random() < 0.6
    ]
    random.shuffle(records)
    history, _ = read_history(
        pd.DataFrame(records, columns=["departure", "start", "end", "product", "market", "bookings"])
    )
    keys = [(departure, "AB".index(market), start, end) for departure, start, end, _, market, _ in records]
    stretches = list(zip(*history.stretches, strict=True))
    assert stretches == sorted(set(keys), key=lambda key: (key[0], key[1], -key[2]))
    assert [stretches[stretch] for stretch in history.stretch] == keys


@pytest.mark.parametrize("ordered", [["D2", "D10"], ["9", "10"], ["31.01.2027", "01.02.2027"], ["9MAR27", "1APR27"]])
def test_departures_come_in_natural_order(read, ordered):
    history, _ = read(HEADER + "".join(f"\n{name},9,0,Y,1,100" for name in reversed(ordered)))
    assert history.departure_ids == ordered
    assert history.stretches.departure[history.stretch].tolist() == [1, 0]


def test_markets_come_from_the_catalogue_or_the_columns():
    history, _ = read_history(frame(), CATALOGUE)
    assert (history.product_ids, history.market_ids) == (["Z", "Y", "Q"], ["north", "south"])
    assert history.product.tolist() == [1, 2, 1, 2]
    assert set(history.stretches.market) == {1}

    trips = frame().assign(origin="OSL", destination=["CPH", "ARN", "CPH", "ARN"])
    history, _ = read_history(trips)
    assert history.market_ids == ["OSL-ARN", "OSL-CPH"]
    assert history.product_market.tolist() == [0, 1]
    assert "markets are not those of the scenario" in read_history(trips, CATALOGUE)[1][0]


def test_cases_have_no_time_and_may_repeat_a_product(read):
    text = "Id,Room,Took,Price,Floor,Note\n10,A,yes,90,3,a\n10,A,no,80,3.0,b\n9,B,TRUE,70,12,c\n"
    options = {"numbers": ["price"], "labels": ["Room", "floor"], "optional_labels": ["absent"]}
    history, warnings = read(text, columns={"case": "Id", "product": "Room", "bookings": "Took"}, **options)
    assert not history.is_timed
    assert rows_of(history) == [("10", 1, 0, "A", 1, 90), ("10", 1, 0, "A", 0, 80), ("9", 1, 0, "B", 1, 70)]
    assert history.numbers["price"].tolist() == [90, 80, 70]
    assert {name: own.names for name, own in history.labels.items()} == {"Room": ["A", "B"], "floor": ["3", "12"]}
    assert len(warnings) == 1
    assert "'Note' is ignored" in warnings[0]
    assert read(text, columns={"case": "Id", "bookings": "Took"})[0].product_ids == [""]


def test_unseen_characters_make_no_second_product(read):
    history, _ = read("case,product,bookings\n1,Room A,1\n2,Room\u00a0A,1\n3,Room A\0,1\n")
    assert history.product_ids == ["Room A"]


def test_optional_columns_may_have_blanks(read):
    history, _ = read("case,bookings,open,cancellations,no-shows,price\n1,4,50%,1,,\n1,1,,,2,\n1,0,no,-,,\n")
    assert history.open.tolist() == [0.5, 1, 0]
    assert history.cancellations.tolist() == [1, 0, 0]
    assert history.no_shows.tolist() == [0, 2, 0]
    assert history.price is None


def test_days_counted_inclusively_get_a_warning(read):
    _, warnings = read(f"{HEADER}\n1,30,21,Y,1,9\n1,20,11,Y,1,9\n")
    assert "add 1" in warnings[0]


@pytest.mark.parametrize(
    "above", ["", "\n# a comment\n" * 9, '1,9,0,"Y\nZ",1,9\n'], ids=["even", "uneven", "two lines"]
)
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2027-01-10,8,7,M,1,9", "overlaps that from 30 to 7 on line 3.*market column.*--scenario"),
        ("2027-01-10,7,0,Y,1,9", "'Y' is in the stretch from 7 to 0 .* on line 5"),
        ("2,9,0,Y,-1,9", "column 'bookings': -1 is negative"),
        ("2,9,0,Y,,9", "column 'bookings'.*Write 0"),
        ("2,9,0,Y,N/A,9", "column 'bookings'.*Write 0"),
        ("2,9,0,Y,many,9", "'many' cannot be read"),
        ("2,9,0,Y,1e999,9", "infinite"),
        ("2,0,9,Y,1,9", "Swap"),
        ("2,9,9,Y,1,9", "from 10 to 9"),
        ("2,9,-1,Y,1,9", "column 'end': -1 is negative"),
        ("2,9,0,,1,9", "column 'product': the cell is empty"),
        ("2,9,0,Y,1,", "column 'price': no price"),
        ("2,9,0,Y,1,1,200", "more cells than the header"),
    ],
)
def test_a_bad_row_is_named_by_its_line(read, above, row, message):
    text = f"A title\n{TEXT}{above}{row}\n"
    with pytest.raises(InputError, match=rf"h\.csv, line {len(text.splitlines())}\b.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TEXT.replace("Q", "QQ"), {"catalogue": CATALOGUE}, "line 3.*no product 'QQ'.*Did you mean 'Q'.*rival"),
        ("case,bookings\n1,1", {"catalogue": CATALOGUE}, "--column product=HEADER"),
        ("case,bookings,open\n1,1,80", {}, "line 2.*80 is not from 0 to 1"),
        ("case,bookings,open\n1,1,0", {}, "line 2.*never open"),
        ("case,bookings,price\n1,1,$5\n1,1,€5", {}, "line 3.*one currency"),
        (f"{HEADER},market\n1,9,0,Y,1,9,A\n1,9,0,Y,1,9,B", {}, "line 3.*market B, but in A on line 2"),
        ("case,bookings,x\n1,1,2\n1,1,", {"numbers": ["x"]}, "line 3, column 'x': no number"),
        ("case,bookings,x\n1,1,red", {"numbers": ["x"]}, "line 2, column 'x'.*--category"),
        ("case,bookings,x\n1,1,", {"labels": ["x"]}, "line 2, column 'x': the cell is empty"),
        (TEXT, {"numbers": ["prise"]}, "no column 'prise'. Did you mean 'price'"),
        (TEXT, {"columns": {"bookings": "Sold"}}, "no column 'Sold', which --column gives"),
        (TEXT, {"columns": {"bokings": "price"}}, "Did you mean 'bookings'"),
        (TEXT.replace("bookings", "n"), {}, "'bookings' is missing.*--column bookings=HEADER"),
        (TEXT, {"columns": {"case": "departure", "start": "start"}}, "both case and start"),
        (f"case,{HEADER}\n1,{ROWS[0]}", {}, "both case and times"),
        (HEADER, {}, "no rows"),
        (HEADER + "\n\n\n", {}, "no rows"),
        ("", {}, "no row has the columns"),
        ("case,bookings\n1,0", {}, "no booking at all"),
        ("case,bookings,cancellations\n1,1,2", {}, "2 cancellations, but only 1 bookings"),
        (gzip.compress(TEXT.encode())[:-9], {}, "gzip file is damaged"),
        (b"PAR1 and no more", {}, "Parquet file is damaged"),
        (workbook([["case", "bookings", "open"], [1, 1, "#N/A"]]), {"name": "h.xlsx"}, "cell C2.*#N/A"),
    ],
    ids=range(23),
)
def test_what_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_frame_s_rows_count_from_zero():
    with pytest.raises(InputError, match="the DataFrame, row 2, column 'bookings'"):
        read_history(frame().assign(bookings=[1, 1, np.nan, 1]))
    with pytest.raises(InputError, match="no rows"):
        read_history(frame().head(0))


def test_the_limits_hold_for_packed_files(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_HISTORY_ROWS", 3)
    for content in (TEXT, frame().to_parquet()):
        with pytest.raises(InputError, match="limit of 3 rows"):
            read(content)
    monkeypatch.setattr(sources, "MAX_HISTORY_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked, it is above the limit of 1 MB"):
        read(gzip.compress(b"0" * 2 * 10**6))
