"""Finds the encoding of a text file, and opens it as text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TextIO

from gridsql._files.source import FileError, Notify

UNDECODABLE = "\udcff"
"""Stands for bytes that the encoding does not have, so that the row that holds them is the one refused."""

codecs.register_error("gridsql.mark", lambda error: (UNDECODABLE, getattr(error, "end", 0)))

_CHUNK = 1 << 18
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
# Syllables that are common in Korean names of places and people, and in headers.
_COMMON_HANGUL = frozenset(
    "가각간갈감갑강개객거건검게격견결경계고곡곤골공과곽관광괴교구국군궁권귀규균그근글금기길김나낙난날남납내널네노녹논농"
    "뉴는능니다단달담답당대더덕데도독돈동두둔드등디라락란람랑래량레려력련령례로록론료룡루류륜률르름릉리린림립마막만말망"
    "매머메면명모목몽묘무묵문물미민바박반발방배백버번범법베벽변별병보복본봉부북분불브비빌빛사산삼상새색생서석선설섬섭성"
    "세센소속손솔송수숙순술숲스습승시식신실심십쌍아악안암압앙애야약양어언엄업에여역연열염엽영예오옥온올옹와완왕외요용우"
    "욱운울웅원월위유육윤율은을음읍응의이익인일임입자작잠장재저적전절점정제조족종좌주죽준중증지직진집차착찬창책처척천철"
    "첨청체초촌총최추축춘출충층치친칠침카커코크타탄탑태택터테토통트티파판팔페편평포표풍프피필하학한함합항해행향허헌현협"
    "형혜호홍화확환활황회횡효후훈휴흑흥희"
)


class UnknownEncodingError(FileError):
    """The bytes do not show which code page they are in."""


@contextmanager
def as_text(file: BinaryIO, encoding: str) -> Iterator[TextIO]:
    """The file from its start, after any byte-order mark, with its line ends as they are. The file stays open."""
    file.seek(0)
    head = file.read(4)
    name = codecs.lookup(encoding).name
    file.seek(next((len(mark) for mark, marked in _MARKS.items() if marked == name and head.startswith(mark)), 0))
    text = io.TextIOWrapper(file, encoding, errors="gridsql.mark", newline="")
    try:
        yield text
    finally:
        if not file.closed:
            text.detach()


def find_encoding(file: BinaryIO, given: str | None, notify: Notify) -> str:
    """The encoding that the file marks, else the one given, else the one that its bytes show."""
    file.seek(0)
    head = file.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if given:
        return check_encoding(given)
    # Digits and separators are ASCII, so in UTF-16 many bytes are zero, and nearly all on the same side.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return infer_encoding(_sample_unless_utf8(file), notify)


def check_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise FileError(f"{name!r} is not a known encoding; try utf-8, gb18030 or windows-1252") from None
    return name


def infer_encoding(sample: bytes | None, notify: Notify) -> str:
    """The encoding of some lines that are not ASCII."""
    if not sample or _is_mostly_utf8(sample):
        return "utf-8"
    if korean := _korean_word(sample):
        raise UnknownEncodingError(
            f"the text may be Korean, as in {korean!r}; give --encoding cp949, or --encoding gb18030 if it is Chinese"
        )
    encoding = "gb18030" if _is_chinese(sample) else "windows-1252" if _is_western(sample) else None
    if encoding is None:
        example = re.findall(rb"\w{0,10}[\x80-\xff].*", sample)[0]
        raise UnknownEncodingError(
            f"the text is not UTF-8, GB18030 or Windows-1252, as in {example[:24]!r}; give --encoding"
        )
    word = re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", sample.decode(encoding, "replace"))
    notify(f"read as {encoding}, as in {word[0] if word else ''!r}; give --encoding if that is wrong")
    return encoding


def _sample_unless_utf8(file: BinaryIO) -> bytes | None:
    """Lines that are not ASCII, or None if the whole file is UTF-8: its first accent may be on its last line."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    sample, valid = bytearray(), True
    while (valid or len(sample) < _CHUNK) and (chunk := file.read(_CHUNK) + file.readline(_CHUNK)):
        if len(sample) < _CHUNK and not chunk.isascii():
            sample += b"".join(line + b"\n" for line in chunk.splitlines() if not line.isascii())
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            valid = False
    return None if valid and not decoder.getstate()[0] else bytes(sample)


def _is_mostly_utf8(sample: bytes) -> bool:
    """Whether at least half of the lines, or most characters, are good UTF-8, as a code page's are by rare chance."""
    lines = sample.splitlines()
    good = sum("\ufffd" not in line.decode("utf-8", "replace") for line in lines)
    text = "".join(_NOT_ASCII.findall(sample.decode("utf-8", "replace")))
    return 2 * good >= len(lines) or 4 * text.count("\ufffd") < len(text)


def _korean_word(sample: bytes) -> str | None:
    """A word of the text, if it reads well as Korean. Hangul has the bytes of just over half of everyday Chinese."""
    text = sample.decode("cp949", "replace")
    letters = [letter for letter in "".join(_NOT_ASCII.findall(text)) if letter.isalpha() or letter == "\ufffd"]
    common = sum(letter in _COMMON_HANGUL for letter in letters)
    word = re.search("[가-힣]{2,15}", text)
    return word[0] if word and common > 0.7 * len(letters) else None


def _is_chinese(sample: bytes) -> bool:
    """Whether GB18030 gives mostly everyday characters. It also decodes "Zürich", but to a rare one inside a word."""
    text = sample.decode("gb18030", "replace")
    likely = total = 0
    for run in _NOT_ASCII.finditer(text):
        total += len(run[0])
        if len(run[0]) > 1 or not re.search("[a-z]", text[max(run.start() - 1, 0) : run.end() + 1]):
            likely += len(run[0].encode("gb2312", "ignore")) // 2
    # Latin letters in GB18030, such as ã, take four bytes, with digits second and fourth as no Western word has.
    four_bytes = re.search(rb"\x81[0-9][\x81-\xfe][0-9]", sample)
    # Big5 and EUC-JP decode too, but much of them to kana and to characters for private use.
    foreign = len(re.findall("[\u3041-\u30ff\ue000-\uf8ff]", text)) > total / 6
    return text.count("\ufffd") <= total / 100 and ((likely > total / 2 and not foreign) or bool(four_bytes))


def _is_western(sample: bytes) -> bool:
    """Whether Windows-1252 gives accents among plain letters, and not the long runs that other scripts turn into."""
    text = sample.decode("windows-1252", "replace")
    runs = [len(run) for run in _NOT_ASCII.findall(text)]
    controls = re.search(r"[a-z][‚ƒ„†‡ˆ‰ŠŒŽŸ][a-z]", text)  # Where Mac Roman and DOS keep their accents.
    if len(re.findall(r"[¤¥¦¨ª¬¯¸][@-~]", text)) > max(1, sum(runs) / 5):  # How Big5's commonest characters look.
        return False
    return "\ufffd" not in text and not controls and sum(run for run in runs if run > 3) <= sum(runs) / 10
