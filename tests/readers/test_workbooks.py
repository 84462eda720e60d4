"""Workbooks as spreadsheet programs and libraries write them."""

import datetime as dt
import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.formula import ArrayFormula

import booksim
from booksim.errors import InputError, InputWarning
from booksim.readers.cells.workbooks import read_sheets

SHEET = "xl/worksheets/sheet1.xml"
LEGS = [["id", "from", "to", "capacity"], ["L1", "A", "B", 100], ["L2", "B", "C", 80]]
PRODUCTS = [
    ["id", "legs", "fare", "refund", "class"],
    ["Y", "L1", 400, 0.5, "Y"],
    ["M", "L1", 300, None, "M"],
    ["Q", "L2", 200, None, "Q"],
]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def parts_of(book):
    buffer = io.BytesIO()
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def with_xml(rows, after=""):
    """The parts of a calculated workbook whose one sheet has this XML."""
    parts = parts_of(book_of(Data=[[1]]))
    parts[SHEET] = re.sub("<sheetData>.*</sheetData>", f"<sheetData>{rows}</sheetData>{after}", parts[SHEET])
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    return parts


def merges(*ranges):
    return "<mergeCells>" + "".join(f'<mergeCell ref="{name}"/>' for name in ranges) + "</mergeCells>"


@pytest.fixture
def save(tmp_path):
    def save(book):
        parts = book if isinstance(book, dict) else parts_of(book)
        with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, xml)
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def read(save):
    def read(book, sheet="Data"):
        (grid,) = read_sheets(save(book), sheet)
        return grid, [cells for _, cells in grid.rows]

    return read


@pytest.fixture
def load(save, tmp_path):
    def load(book, products="book.xlsx", product="Y"):
        save(book)
        (tmp_path / "s.yaml").write_text(
            f"horizon: 10\nlegs: book.xlsx\nproducts: {products}\n"
            f"segments: [{{id: all, demand: 5, choice: {{model: mnl, weights: {{'{product}': 1}}, no_purchase: 1}}}}]\n"
        )
        return booksim.load_scenario(tmp_path / "s.yaml")

    return load


def fares(scenario):
    return [product.fare for product in scenario.products]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_loses_unless_it_is_named(load, state):
    book = book_of(Legs=LEGS, Products=[PRODUCTS[0], ["Y", "L1", 1, 0, "Y"]], Summer=PRODUCTS)
    book["Products"].sheet_state = state
    assert fares(load(book)) == [400, 300, 200]
    assert fares(load(book, "book.xlsx#products")) == [1]


def test_a_hidden_sheet_that_alone_fits_gets_a_warning(load):
    book = book_of(Legs=LEGS, Old=PRODUCTS)
    book["Old"].sheet_state = "hidden"
    with pytest.warns(InputWarning, match="hidden sheet"):
        assert fares(load(book)) == [400, 300, 200]


def test_charts_are_passed_over(load):
    book = book_of(Legs=LEGS, Data=PRODUCTS)
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    assert fares(load(book)) == [400, 300, 200]
    with pytest.raises(InputError, match="no sheet 'Chart' with cells"):
        load(book, "book.xlsx#Chart")


def test_merged_cells_fill_their_range(load):
    book = book_of(Legs=LEGS, Data=[["Fares"], *PRODUCTS, ["# a comment"]])
    for name in ("A1:D1", "D3:D5", "A6:D6"):
        book["Data"].merge_cells(name)
    assert [product.refund for product in load(book).products] == [0.5, 0.5, 0.5]


def test_a_merge_spreads_faults_and_formats_both_ways(read):
    book = book_of(Data=[["a", "b", "c", "d"], [12, None, "#N/A", 1], [None, None, None, 2]])
    book["Data"]["A2"].number_format = "000"
    book["Data"].merge_cells("A2:B3")
    book["Data"].merge_cells("C2:C3")
    grid, rows = read(book)
    assert rows[1:] == [[12, 12, "", 1], [12, 12, "", 2]]
    assert grid.shown == dict.fromkeys([(2, 0), (2, 1), (3, 0), (3, 1)], "012")
    assert set(grid.faults) == {(2, 2), (3, 2)}


def test_merges_that_only_make_room_repeat_nothing(read):
    book = book_of(Data=[["a", None, "b"], [1, None, 2], [], [3, None, 4]])
    for name in ("A1:B1", "A2:B3", "C2:C3", "A4:B4"):
        book["Data"].merge_cells(name)
    assert read(book)[1] == [["a", "", "b"], [1, "", 2], ["", "", ""], [3, "", 4]]


def test_a_merge_covers_old_values_and_stops_where_the_table_does(read):
    xml = '<row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3</v></c><c t="e"><v>#REF!</v></c></row>'
    grid, rows = read(with_xml(xml, merges("B1:XFD1048576")))
    assert rows == [[1, 2], [3, 2]]
    assert not grid.faults


@pytest.mark.parametrize(
    ("xml", "after"),
    [
        ('<row r="1000001"><c><v>1</v></c></row>', ""),
        ('<row r="9000"><c r="XFD9000"><v>1</v></c></row>', ""),
        ('<row r="2000"><c r="ZZ2000"><v>1</v></c></row>', merges("A1:XFD1048576")),
    ],
)
def test_a_sheet_past_the_limits_is_refused_by_name(read, xml, after):
    with pytest.raises(InputError, match=r"sheet Data: .* the limit of"):
        read(with_xml(xml, after))


def test_empty_cells_with_a_style_take_no_room(read):
    xml = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576" s="0"></c></row>'
    assert read(with_xml(xml, "<extLst><ext><f>A1</f></ext></extLst>"))[1] == [[1]]


@pytest.mark.parametrize(("cell", "column"), [("C3", "fare"), ("D4", "refund"), ("A5", "id")])
def test_a_formula_with_no_saved_value_is_refused_by_name(load, cell, column):
    book = book_of(Legs=LEGS, Data=PRODUCTS)
    book["Data"][cell] = "=1/2"
    with pytest.raises(InputError, match=rf"sheet Data, cell {cell} \(column '{column}'\).*no saved value"):
        load(book)


@pytest.mark.filterwarnings("ignore::booksim.errors.InputWarning")
@pytest.mark.parametrize("fault", ["#N/A", "=1/2"])
def test_faults_on_other_sheets_and_in_unread_columns_do_not_matter(load, fault):
    book = book_of(Notes=[[fault] * 4] * 4, Legs=LEGS, Data=PRODUCTS)
    book["Data"]["F1"] = "owner"
    book["Data"]["F2"] = fault
    assert fares(load(book)) == [400, 300, 200]


@pytest.mark.parametrize(
    ("cell", "value", "fault"),
    [
        ("<c><f>1+1</f><v>2</v></c>", 2, None),
        ("<c><f>1-1</f><v>0</v></c>", 0, None),
        ('<c><f t="shared" si="0"/><v>2</v></c>', 2, None),
        ('<c><f t="array" ref="A1">1+1</f><v>2</v></c>', 2, None),
        ('<c t="str"><f>""</f><v></v></c>', "", None),
        ("<c t='str'>\n <f>A2</f>\n <v/>\n</c>", "", None),
        ('<c t="inlineStr"><f>A2</f><is><t>Y</t></is></c>', "Y", None),
        ("<c><f>1+1</f></c>", "", "no saved value"),
        ("<c>\n <f>1+1</f>\n <v/>\n</c>", "", "no saved value"),
        ('<c t="str"><f>A2</f></c>', "", "no saved value"),
        ('<c><f t="shared" si="0"/></c>', "", "no saved value"),
        ('<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', "", "spreadsheet error"),
        ('<c t="e"><v>#ERROR!</v></c>', "", "spreadsheet error"),
    ],
)
def test_formulas_count_by_their_saved_values(read, cell, value, fault):
    grid, rows = read(with_xml(f"<row>{cell}<c><v>7</v></c></row>"))
    assert rows == [[value, 7]]
    assert list(grid.faults) == ([(1, 0)] if fault else [])
    assert all(fault in message for message in grid.faults.values())


def test_an_unsaved_array_formula_is_a_fault_in_all_its_cells(read):
    book = book_of(Data=[[1], [2], [3]])
    book["Data"]["B1"] = ArrayFormula("B1:B2", "=A1:A2*2")
    assert set(read(book)[0].faults) == {(1, 1), (2, 1)}


@pytest.mark.parametrize(("second", "values", "faults"), [(0, ["", ""], 2), (5, [0, 5], 0)])
def test_zeros_that_stand_in_for_every_result_are_no_saved_values(read, second, values, faults):
    parts = with_xml(f"<row><c><f>C1</f><v>0</v></c><c><f>D1</f><v>{second}</v></c></row>")
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace("<calcPr", '<calcPr fullCalcOnLoad="1"')
    grid, rows = read(parts)
    assert rows == [values]
    assert len(grid.faults) == faults


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("0000", 12, "0012"),
        ("0000", 0, "0000"),
        ('"LX"0000', 12, "LX0012"),
        ('"LX"000', 1234, "LX1234"),
        (r"\D\L\ #", 12, "DL 12"),
        ('"A;0."General', 12, "A;0.12"),
        ('000"A"', 7, "007A"),
        (r"00\-00", 102, "01-02"),
        ("00-00", 12345, "123-45"),
        ("[Red][$-409]0000_);(0000);0;@", 12, "0012"),
        ('[<1000]"LX"000;"WK"0000', 12, "LX012"),
        ('[<1000]"LX"000;"WK"0000', 1200, "WK1200"),
        ('"Yes";;"No"', 0, "No"),
        ("0000", 1234, None),
        ("0000", 12.5, None),
        ("0000", "12", None),
        ("0000", True, None),
        ("General", 12, None),
        ("0.000", 12, None),
        ('"$"#,##0', 1200, None),
        ("00%", 1, None),
        ("hh:mm", 0, None),
    ],
)
def test_what_a_number_format_shows(read, code, value, shown):
    book = book_of(Data=[[value]])
    book["Data"]["A1"].number_format = code
    assert read(book)[0].shown.get((1, 0)) == shown


def test_a_format_spells_an_id_and_leaves_a_number_alone(load):
    book = book_of(Legs=[LEGS[0], [12, "A", "B", 100]], Data=[PRODUCTS[0], [7, "LX0012", 400, 0, "Y"]])
    for cell in book["Legs"][2]:
        cell.number_format = '"LX"0000'
    for cell in book["Data"][2]:
        cell.number_format = r"00\-00"
    scenario = load(book, product="00-07")
    assert [(leg.id, leg.capacity) for leg in scenario.legs] == [("LX0012", 100)]
    assert [(product.id, product.fare) for product in scenario.products] == [("00-07", 400)]


def with_prefixes(parts):
    for name in (SHEET, "xl/workbook.xml", "xl/styles.xml"):
        xml = re.sub(r"<(/?)(?=\w)", r"<\1x:", parts[name])
        parts[name] = xml.replace("xmlns=", "xmlns:x=").replace("xmlns:r=", "xmlns:rel=").replace(" r:id", " rel:id")
    return parts


def with_files_renamed(parts):
    def rename(text):
        return text.replace("worksheets/sheet1.xml", "tabs/First.xml").replace("sheet2.xml", "sheet1.xml")

    return {rename(name): rename(xml) for name, xml in reversed(parts.items())}


def with_relative_links(parts):
    links = "xl/_rels/workbook.xml.rels"
    return parts | {links: parts[links].replace('Target="/xl/', 'Target="')}


def without_cell_names(parts):
    return parts | {SHEET: re.sub(r' r="\w+"', "", parts[SHEET])}


@pytest.mark.parametrize("rewrite", [with_prefixes, with_files_renamed, with_relative_links, without_cell_names])
def test_every_way_to_write_the_xml_reads_the_same(read, rewrite):
    departure = dt.datetime(2027, 3, 15, 8, 30)
    book = book_of(Data=[[12, departure, "#N/A"], [None, dt.time(8, 30), "=1+1"]], Notes=[["#N/A"]])
    book.epoch = CALENDAR_MAC_1904
    book["Data"]["A1"].number_format = "0000"
    book["Data"].merge_cells("A1:A2")
    book["Data"]["A2"].number_format = "0000"  # a style has the covered cell written, as Excel does
    grid, rows = read(rewrite(parts_of(book)))
    assert rows == [[12, departure, ""], [12, dt.time(8, 30), ""]]
    assert grid.shown == {(1, 0): "0012", (2, 0): "0012"}
    assert set(grid.faults) == {(1, 2), (2, 2)}


@pytest.mark.parametrize("xml", ["<row><c>", '<row r="x"/>', '<row><c r="7"><v>1</v></c></row>'])
def test_a_damaged_sheet_gets_a_message(read, xml):
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(with_xml(xml))
