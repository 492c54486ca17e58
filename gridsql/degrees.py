"""Reads an angle written in degrees, minutes and seconds, exactly."""

import re
import unicodedata
from fractions import Fraction
from typing import Literal, NamedTuple

from gridsql.coordinates import show
from gridsql.errors import CoordinateError

Axis = Literal["longitude", "latitude"]

MAX_LENGTH = 200

# What keyboards and word processors put in place of the proper signs.
_SIGNS = {"°": "º˚度", "'": "′’‘´`ʹ分", '"': "″”“ʺ〃秒", "-": "−–"}
_PLAIN_SIGNS = str.maketrans({other: sign for sign, others in _SIGNS.items() for other in others})
_HEMISPHERES = {"北纬": "N", "北緯": "N", "南纬": "S", "南緯": "S", "东经": "E", "東經": "E", "西经": "W", "西經": "W"}
_HEMISPHERES |= {word: word[0] for word in ("NORTH", "SOUTH", "EAST", "WEST", "N", "S", "E", "W")}

_HEMISPHERE = "(?i:" + "|".join(_HEMISPHERES) + ")"
# The standard prints decimals in groups of three, as in 56.144 4". A decimal comma needs its unit after it.
_NUMBER = r"""(?:\d+\.\d{3}(?:[ ]\d{3})*[ ]\d{1,3}(?=[ ]?["'°])|\d+,\d+(?=[ ]?["'°])|\d+\.?\d*|\.\d+)(?![\d.])"""
_ANGLE = re.compile(
    rf"""
    (?P<before>(?:{_HEMISPHERE}[ ]?)*) (?P<sign>[+-]?)[ ]?
    (?P<degrees>{_NUMBER})[ ]?(?:(?i:deg(?:rees?)?)[.]?|[°dD:])?[ ]?
    (?: (?P<minutes>{_NUMBER})[ ]?(?:(?i:min(?:utes?)?)[.]?|[':]|(?P<m>m)|(?P<M>M))?[ ]?
        # The letter s is the seconds' unit only after an m of the same case; otherwise it is south.
        (?: (?P<seconds>{_NUMBER})[ ]?(?:(?i:sec(?:onds?)?)[.]?|"|''|(?(m)s|(?(M)S)))?[ ]? )?
    )?
    (?P<after>(?:{_HEMISPHERE}[ ]?)*)
    """,
    re.VERBOSE | re.ASCII,
)
_SCIENTIFIC = re.compile(r"[+-]?\d+\.?\d*[eE][+-]\d{1,3}", re.ASCII)


class Angle(NamedTuple):
    """Signed degrees, and the axis that the text's hemisphere names, if it has one."""

    degrees: Fraction
    axis: Axis | None


def parse_degrees(text: str) -> Fraction:
    """The exact degrees in a text such as `39°59'35.38"N`, `北纬39度59分35.38秒` or `-39.99`.

    South and west are negative.
    """
    return parse_angle(text).degrees


def parse_angle(text: str) -> Angle:
    """`parse_degrees`, for a caller that also needs to know whether it was given a longitude or a latitude."""
    if not isinstance(text, str):
        raise CoordinateError(f"angle {show(text)} is not text")
    if len(text) > MAX_LENGTH:
        raise _refuse(text, f"is longer than {MAX_LENGTH} characters")
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS)).split())
    angle = Angle(Fraction(plain), None) if _SCIENTIFIC.fullmatch(plain) else _read(plain, text)
    limit = 90 if angle.axis == "latitude" else 360
    if abs(angle.degrees) > limit:
        raise _refuse(text, f"is more than {limit} degrees")
    return angle


def _read(plain: str, text: str) -> Angle:
    match = _ANGLE.fullmatch(plain)
    if not match:
        raise _refuse(text, "is not in degrees, minutes and seconds, as in 39°59'35.38\"N")
    named = {_HEMISPHERES[word.upper()] for word in re.findall(_HEMISPHERE, f"{match['before']} {match['after']}")}
    if len(named) > 1:
        raise _refuse(text, "names more than one hemisphere")
    if named and match["sign"] == "-":
        raise _refuse(text, "has both a minus sign and a hemisphere")
    parts = [
        Fraction(part.replace(" ", "").replace(",", "."))
        for part in match.group("degrees", "minutes", "seconds")
        if part
    ]
    if any(part.denominator != 1 for part in parts[:-1]):
        raise _refuse(text, "has a fraction before its last part")
    for name, part in zip(("minutes", "seconds"), parts[1:], strict=False):
        if part >= 60:
            raise _refuse(text, f"has 60 or more {name}")
    degrees = sum((part / 60**index for index, part in enumerate(parts)), Fraction())
    axis: Axis | None = "latitude" if named & {"N", "S"} else "longitude" if named else None
    return Angle(-degrees if match["sign"] == "-" or named & {"S", "W"} else degrees, axis)


def _refuse(text: str, reason: str) -> CoordinateError:
    return CoordinateError(f"angle '{show(text)}' {reason}")
