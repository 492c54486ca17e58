import pytest

from gridsql._files.source import FileError


def csv_of(*names):
    return "name,lng,lat\r\n" + "".join(f"{name},1,2\r\n" for name in names)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "gb18030"])
def test_unicode_encodings_are_found_with_or_without_a_mark(read, encoding, mark):
    names = ["北京市", "São Paulo", "𠮷野家"]
    assert read((mark + csv_of(*names)).encode(encoding)).values == {"name": names}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gb18030", ["北京"]),
        ("gb18030", ["京", "沪", "A座", "3号楼"]),
        ("gb18030", ["Zürich", "São Paulo"]),
        ("windows-1252", ["Zürich"]),  # Valid GB18030 too, as are the next three.
        ("windows-1252", ["Conceição"]),
        ("windows-1252", ["MÜNCHEN", "Évry"]),
        ("windows-1252", ["L’Isle"]),
        ("windows-1252", ["Café", "5 €", "“Œuvre”"]),
    ],
)
def test_a_code_page_is_recognised_and_announced(read, encoding, names):
    result = read(csv_of(*names).encode(encoding))
    assert result.values == {"name": names}
    assert f"read as {encoding}" in result.notices[0]


def test_the_first_accent_may_be_on_the_last_line(read):
    content = csv_of(*["x" * 1000] * 600, "Café").encode("windows-1252")
    assert read(content).values["name"][-1] == "Café"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Тверь", "Москва"]),
        ("shift_jis", ["東京都", "おおさか"]),
        ("cp949", ["판암", "대전역"]),
        ("cp949", ["서울", "강남구청", "부산 해운대", "잠실새내"]),
        ("big5", ["台北", "中山", "大安", "士林"]),
        ("euc_jp", ["東京タワー", "さくら"]),
        ("mac_roman", ["Zürich", "Orléans"]),
        ("cp850", ["Zürich", "Orléans"]),
    ],
)
def test_another_code_page_must_be_named(read, encoding, names):
    content = csv_of(*names).encode(encoding)
    with pytest.raises(FileError, match="give --encoding"):
        read(content)
    assert read(content, encoding=encoding).values == {"name": names}


def test_one_bad_byte_spoils_its_row_and_not_the_other_accents(read):
    content = csv_of("Zürich", "Orléans").encode() + b"Caf\xe9,1,2\n"
    with pytest.raises(FileError, match="line 4: it holds bytes that are not valid"):
        read(content)
    assert read(content, skip_bad=True).values == {"name": ["Zürich", "Orléans"]}


def test_one_bad_byte_does_not_turn_a_line_of_utf8_into_a_code_page(read):
    with pytest.raises(FileError, match="are not utf-8"):
        read('[{"x": 1, "y": 2, "n": "Crème brûlée à '.encode() + b'\xe9"}]')


@pytest.mark.parametrize("name", ["klingon", "base64"])
def test_an_unknown_encoding_is_refused(read, name):
    with pytest.raises(FileError, match=f"'{name}' is not a known encoding"):
        read(csv_of("a"), encoding=name)
