import datetime
import struct
from decimal import Decimal

import pyogrio.raw
import pytest
import shapely

from gridsql._files.read import shapefile
from gridsql._files.source import FileError


@pytest.fixture
def save(tmp_path):
    """Writes a point for each record, or `shapes` of them. A field is its name, type, width and decimals."""

    def save(records, fields=((b"name", "C", 20, 0),), *, label=None, driver=0, shapes=None, deleted=()):
        points = shapely.to_wkb(shapely.points([(n, 1) for n in range(shapes or len(records))]))
        pyogrio.raw.write(path := tmp_path / "a.shp", points, [], [], crs="EPSG:4326", geometry_type="Point")
        size = 1 + sum(width for _, _, width, _ in fields)
        table = struct.pack("<4BIHH17xB2x", 3, 124, 1, 1, len(records), 33 + 32 * len(fields), size, driver)
        table += (
            b"".join(struct.pack("<11sc4xBB14x", name, kind.encode(), *rest) for name, kind, *rest in fields) + b"\r"
        )
        for number, record in enumerate(records):
            cells = (cell.ljust(field[2])[: field[2]] for cell, field in zip(record, fields, strict=True))
            table += (b"*" if number in deleted else b" ") + b"".join(cells)
        path.with_suffix(".dbf").write_bytes(table + b"\x1a")
        path.with_suffix(".cpg").unlink(missing_ok=True)
        if label is not None:
            path.with_suffix(".cpg").write_text(label, "utf-8")
        return path

    return save


@pytest.mark.parametrize("label", ["System", "OEM", "ANSI 936", "936", "", "GB2312", "gbk\r\n", "UTF-8", "65001", None])
@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_chinese_is_read_under_any_label(read, save, label, encoding):
    names = ["北京市朝阳区", "喆园路"]
    path = save([[name.encode(encoding)] for name in names], [("名称".encode(encoding), "C", 20, 0)], label=label)
    assert read(path).values == {"名称": names}


@pytest.mark.parametrize(
    ("text", "encoding", "options"),
    [
        ("Москва", "cp1251", {"label": "ANSI 1251"}),
        ("Москва", "cp866", {"label": "OEM 866"}),
        ("Москва", "cp866", {"driver": 0x65}),
        ("Москва", "iso8859-5", {"label": "88595"}),
        ("Łódź", "cp1250", {"label": "\ufeffwindows-1250", "driver": 0x57}),
        ("髙島屋", "cp932", {"label": "SJIS"}),
        ("通", "gbk", {"label": "GBK"}),
        ("Río Ávila", "cp1252", {"label": "1252"}),
    ],
)
def test_a_true_label_is_followed_in_silence(read, save, text, encoding, options):
    result = read(save([[text.encode(encoding)]], **options))
    assert (result.values, result.notices) == ({"name": [text]}, [])


def test_utf8_under_a_wrong_label_is_announced_and_can_be_overruled(read, save):
    result = read(path := save([["Río Ávila".encode()]], label="1252"))
    assert result.values == {"name": ["Río Ávila"]} and "labelled cp1252, but is read as UTF-8" in result.notices[0]
    assert read(path, encoding="latin-1").values["name"][0].startswith("RÃ")


@pytest.mark.parametrize(("encoding", "kept"), [("utf-8", "北京"), ("gbk", "北京市")])
def test_a_character_that_its_field_cut_is_announced(read, save, encoding, kept):
    result = read(save([["北京市朝阳区".encode(encoding)], [b"a"]], [(b"name", "C", 7, 0)], label=encoding))
    assert result.values == {"name": [kept, "a"]} and "'name' cut in two" in result.notices[0]


def test_deleted_records_are_left_out_and_no_other_comes_twice(read, save, monkeypatch):
    monkeypatch.setattr(shapefile, "FETCH_SHAPES", 4)
    result = read(save([[b"%d" % n] for n in range(10)], deleted=(0, 1, 7)))
    kept = [2, 3, 4, 5, 6, 8, 9]
    assert (result.points, result.values["name"]) == ([(n, 1) for n in kept], list(map(str, kept)))
    assert result.notices == ["records that are marked as deleted, and are left out: 3"]


@pytest.mark.parametrize("shapes", [2, 5])
def test_counts_that_differ_stop_the_command(read, save, shapes):
    with pytest.raises(FileError, match=rf"the \.shp has {shapes} shapes, and the \.dbf 3 records"):
        read(path := save([[b"a"]] * 3, shapes=shapes))
    assert len(read(path, skip_bad=True).points) == min(shapes, 3)


def test_a_table_that_was_cut_short_is_noticed(read, save):
    table = (path := save([[b"a"]] * 3)).with_suffix(".dbf")
    table.write_bytes(table.read_bytes()[:-10])
    with pytest.raises(FileError, match="the counts differ"):
        read(path)
    table.write_bytes(b"not a table")
    with pytest.raises(FileError, match=r"its \.dbf is damaged"):
        read(path)


def test_every_value_keeps_its_type_and_its_digits(read, save):
    cells = {
        (b"key", "N", 20, 0): (b"2163722178707537465", 2163722178707537465),
        (b"share", "F", 19, 11): (b"1.25000000000e-001", Decimal("0.125")),
        (b"none", "N", 5, 0): (b"*****", None),
        (b"odd", "N", 5, 0): (b"n/a", "n/a"),
        (b"day", "D", 8, 0): (b"20240229", datetime.date(2024, 2, 29)),
        (b"open", "L", 1, 0): (b"T", True),
        (b"open", "C", 3, 0): (b"007", "007"),
    }
    result = read(save([[*(text for text, _ in cells.values()), b"1"]], [*cells, (b"notes", "M", 10, 0)]))
    assert list(result.values.values()) == [[value] for _, value in cells.values()]
    assert result.notices == ["left out the column 'notes', of a type that is not read"]
