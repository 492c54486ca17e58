import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pytest
import xlsxwriter

from gridsql._files.read import workbook
from gridsql._files.source import FileError
from gridsql._files.write.workbook import write_sheet


def xlsx(hidden=(), **sheets):
    """A cell is a value, or a pair of a value and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for y, row in enumerate(rows, 1):
            for x, cell in enumerate(row, 1):
                value, layout = cell if isinstance(cell, tuple) else (cell, None)
                made = sheet.cell(y, x, value)
                made.number_format = layout or made.number_format
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(file, "w") as after:
        assert any(old in before.read(name) for name in before.namelist())
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return file.getvalue()


@pytest.mark.parametrize(
    ("cell", "value", "kind"),
    [
        ("01234", "01234", "text"),
        ((1234, "00000"), "01234", "text"),
        ((600001, r"000\-0000"), "060-0001", "text"),
        ((1234, "#,##0"), 1234, "bigint"),
        ((0.1, "0%"), Decimal("0.1"), "numeric"),
        (True, True, "boolean"),
        (date(2024, 2, 1), date(2024, 2, 1), "date"),
        (datetime(2024, 2, 1), datetime(2024, 2, 1), "timestamp"),
        ((datetime(2024, 2, 1, 8, 30), "yyyy-mm-dd"), datetime(2024, 2, 1, 8, 30), "timestamp"),
        (time(8, 30), time(8, 30), "time"),
        ("#N/A", "#N/A", "text"),
        (date(1850, 3, 1), date(1850, 3, 1), "date"),
        ("a_x000D_\nb", "a\r\nb", "text"),
    ],
)
def test_a_cell_keeps_its_value_and_type(read, cell, value, kind):
    result = read(xlsx(one=[["v", "lng", "lat"], [cell, (116.391, "000"), "39,9"]]))
    assert (result.values, result.types, result.points) == ({"v": [value]}, {"v": kind}, [(116.391, 39.9)])


def test_titles_gaps_and_cells_past_the_header(read):
    rows = [["Shops"], [], [None, "经度", "纬度", 2024], [None, 1, 2], [], [None, 3, 4, 5, "note"]]
    result = read(xlsx(one=rows))
    assert result.values == {"经度": [1, 3], "纬度": [2, 4], "2024": [None, 5], "column_5": [None, "note"]}


def test_the_files_own_coordinates_stay_numbers(read):
    assert read(xlsx(one=[["x", "y"], [1.5, 2]])).types == {"x": "numeric", "y": "bigint"}


def test_a_bad_row_is_numbered_as_the_sheet_numbers_it(read):
    with pytest.raises(FileError, match="row 5: longitude '2024-01-02' is not a number"):
        read(xlsx(one=[[], ["lng", "lat"], [1, 2], [], [date(2024, 1, 2), 3]]))


def test_the_sheet_with_coordinates_is_chosen_and_two_need_a_choice(read):
    first, second = [["lng", "lat"], [1, 2]], [["x", "y"], [3, 4]]
    assert read(xlsx(Notes=[["About"]], Old=first, Data=second, hidden=["Old"])).points == [(3, 4)]
    both = xlsx(North=first, South=second)
    with pytest.raises(FileError, match="'North', 'South' all have coordinates; choose one with --sheet"):
        read(both)
    assert read(both, sheet="south").points == [(3, 4)]
    with pytest.raises(FileError, match="no sheet 'East'; its sheets are 'North', 'South'"):
        read(both, sheet="East")


def test_rows_beyond_a_wrongly_declared_size_are_read(read):
    content = edited(xlsx(one=[["lng", "lat"], [1, 2], [3, 4]]), b'ref="A1:B3"', b'ref="A1:A1"')
    assert read(content).points == [(1, 2), (3, 4)]


def test_a_formula_gives_its_saved_result_and_is_refused_without_one(read):
    content = xlsx(one=[["n", "lng", "lat"], ["=1+2", 1, 2]])
    assert read(edited(content, b"<v />", b"<v>3</v>")).values == {"n": [3]}
    with pytest.raises(FileError, match="cell A2 has a formula with no saved result"):
        read(content)


def test_a_damaged_or_oversized_workbook_is_refused(read, monkeypatch):
    content = xlsx(one=[["lng", "lat"], [1, 2]])
    for damaged in (content[:-200], edited(content, b"</sheetData>", b"<")):
        with pytest.raises(FileError, match="it is damaged"):
            read(damaged)
    monkeypatch.setattr(workbook, "MAX_SHARED_BYTES", 100)
    with pytest.raises(FileError, match=re.escape("unpacks to over 100 bytes")):
        read(content)


def test_shared_strings_are_unescaped_once(read, tmp_path):
    texts = ["tile_x1024_y2048.png", "_x005F_", " a\r"]
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["v", "lng", "lat"], *([text, 1, 2] for text in texts)]):
            sheet.write_row(number, 0, row)
        sheet.write_comment("A2", "Checked")
    result = read(path)
    assert (result.values, result.notices) == ({"v": texts}, ["left out its comments"])


def test_a_strict_workbook(read):
    content = xlsx(one=[["v", "lng", "lat"], [(12, "000"), 1, 2]])
    for usual, strict in (("spreadsheetml/2006", "spreadsheetml"), ("officeDocument/2006", "officeDocument")):
        old, new = f"http://schemas.openxmlformats.org/{usual}", f"http://purl.oclc.org/ooxml/{strict}"
        content = edited(content, old.encode(), new.encode())
    assert read(content).values == {"v": ["012"]}


def test_cells_need_no_addresses(read):
    content = xlsx(one=[["lng", "lat", "v"], [1, 2, "#N/A"]])
    for address in (b"A2", b"B2", b"C2", b"2"):
        content = edited(content, b' r="%s"' % address, b"")
    assert read(content).values == {"v": ["#N/A"]}


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_held(read):
    content = edited(
        xlsx(one=[["lng", "lat"], [1, 2], [3]]), b'<row r="3"><c r="A3"', b'<row r="999999"><c r="XFD999999"'
    )
    with pytest.raises(FileError, match="span 999,999 rows and 16,384 columns"):
        read(content)


def test_a_written_workbook_reads_back_here_and_in_openpyxl(read, tmp_path):
    values = [True, -5, 10**14 + 1, 0.1 + 0.2, "<a & b>", "007", date(2024, 2, 29), datetime(2024, 2, 1, 8, 30, 1)]
    values += [datetime(2024, 2, 1), time(8, 30), timedelta(hours=36), 1e-7, None] * 4
    names = [f"c{n}" for n in range(len(values))]
    write_sheet(path := tmp_path / "a.xlsx", ["lng", "lat", *names], [[[value] for value in [1, 2, *values]]])
    found = [value for (value,) in read(path).values.values()]
    assert found == [Decimal(repr(value)) if isinstance(value, float) else value for value in values]
    values[6] = datetime(2024, 2, 29)
    assert list(openpyxl.load_workbook(path).active.values)[1][2:] == tuple(values)


def test_minutes_under_a_merged_header(read):
    rows = [["经度", None, None, "纬度"], ["度", "分", "秒"] * 2, [116, 22, 30, 39, 36, 45]]
    assert read(xlsx(one=rows), skip_bad=True).points == [(116.375, 39.6125)]
