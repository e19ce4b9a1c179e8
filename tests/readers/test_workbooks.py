"""Workbooks and archives, whose cells hold more than their numbers."""

import tracemalloc
import zipfile

import openpyxl
import pytest
import xlwt

from skmort import DataWarning, read_table

ODS = """<d xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0"><t:table t:name="a">
<t:table-row><t:table-cell><p>age</p></t:table-cell><t:table-cell><p>qx (%)</p></t:table-cell>
</t:table-row><t:table-row><t:table-cell o:value-type="float" o:value="60"/>
<t:table-cell o:value-type="percentage" o:value="0.008"/>
<t:table-cell t:number-columns-repeated="16000"/></t:table-row></t:table></d>"""


@pytest.fixture
def workbook(tmp_path):
    def write(sheets, change=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_cell_shown_in_per_cent_is_scaled_once(workbook, tmp_path):
    def in_per_cent(book):
        book["a"]["B2"].number_format = "0.00%"

    old = xlwt.Workbook()
    sheet = old.add_sheet("a")
    for cell in [(0, 0, "age"), (0, 1, "qx (%)"), (1, 0, 60)]:
        sheet.write(*cell)
    sheet.write(1, 1, 0.008, xlwt.easyxf(num_format_str="0.00%"))
    old.save(tmp_path / "a.xls")
    paths = [
        workbook({"a": [["age", "qx (%)"], [60, 0.008]]}, in_per_cent),
        tmp_path / "a.xls",
        zipped(tmp_path / "a.ods", {"mimetype": "", "content.xml": ODS}),
    ]
    assert [read_table(path)["qx"].item() for path in paths] == [0.008] * 3


def test_formulas_without_stored_values_are_named(workbook):
    rows = [["year", "age", "qx"], [2020, 0, 0.1], [2020, 1, "=C2*2"], [2020, 2, 0.3]]
    with pytest.warns(DataWarning, match="formulas in C3"):
        assert read_table(workbook({"a": rows}))["qx"].isna().tolist() == [False, True, False]
    with pytest.raises(ValueError, match="formulas in A5"):
        read_table(workbook({"a": [*rows, ["=A2+1", 3, 0.1]]}))


def test_formatted_empty_cells_cost_nothing(workbook):
    def paint(book):
        for row in range(1, 2000):
            book["a"].cell(row, 16_384).number_format = "0.0"

    path = workbook({"a": [["age", "qx"], [0, 0.1]]}, paint)
    tracemalloc.start()
    assert read_table(path)["qx"].item() == 0.1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000


@pytest.mark.parametrize(
    ("names", "column", "expected"),
    [(["2019", "2020"], "year", [2019, 2020]), (["Women", "Men"], "sex", ["female", "male"])],
)
def test_sheets_of_one_layout_are_stacked(workbook, names, column, expected):
    sheets = {name: [["age", "qx"], [0, qx]] for name, qx in zip(names, (0.1, 0.2), strict=True)}
    table = read_table(workbook({"Notes": [["Made up in 2024"]], **sheets}))
    assert table[column].tolist() == expected
    assert table["qx"].tolist() == [0.1, 0.2]


def test_an_archive_joins_its_members_within_the_limit(tmp_path):
    members = {
        "Deaths.csv": "year,age,deaths\n2020,0,5\n",
        "Exposures.csv": "year,age,exposure\n2020,0,500\n",
        "README.txt": "Made up. " * 1000,
    }
    path = zipped(tmp_path / "a.zip", members)
    assert read_table(path)[["deaths", "exposure"]].iloc[0].tolist() == [5, 500]
    with pytest.raises(ValueError, match="raise max_bytes"):
        read_table(path, max_bytes=2000)


def test_a_damaged_number_is_named(tmp_path):
    members = {"mimetype": "", "content.xml": ODS.replace('"0.008"', '"3i"')}
    with pytest.raises(ValueError, match="row 2 has '3i'"):
        read_table(zipped(tmp_path / "a.ods", members))
