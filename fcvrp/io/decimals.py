"""Numbers as people type them: with a decimal point or comma, and with thousands set apart."""

import re
from typing import Literal, NamedTuple

DecimalMark = Literal["point", "comma"]

# The minus sign, narrow and fixed spaces, the Swiss apostrophe, and full-width marks.
_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019\uff0e\uff0c\uff0d", "-   '.,-")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?(?:\d+|(?=[.,]\d))(?:([.,])\d*)?(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_NAMES: dict[str | None, DecimalMark] = {".": "point", ",": "comma"}
_OTHER: dict[str | None, DecimalMark] = {".": "comma", ",": "point"}


class Reading(NamedTuple):
    """A number's value, the decimal mark that it proves, and whether it sets thousands apart."""

    value: float
    mark: DecimalMark | None
    is_grouped: bool


def is_ambiguous(text: str) -> bool:
    """Whether the mark could be either kind, as in `1,200`."""
    return bool(_AMBIGUOUS.fullmatch(text.translate(_SIGNS)))


def settled(text: str, mark: DecimalMark) -> float:
    """The value of an ambiguous number, given the decimal mark."""
    decimal, thousands = (".", ",") if mark == "point" else (",", ".")
    return float(text.translate(_SIGNS).replace(thousands, "").replace(decimal, "."))


def reading(text: str) -> Reading | None:
    """What an unambiguous number means; None if it is no number."""
    text = text.translate(_SIGNS)
    if plain := _PLAIN.fullmatch(text):
        return Reading(float(text.replace(",", ".")), _NAMES.get(plain[1]), False)
    if grouped := _GROUPED.fullmatch(text):
        value = float(text.replace(grouped[1], "").replace(",", "."))
        return Reading(value, _NAMES.get(grouped[2]) or _OTHER.get(grouped[1]), grouped[1] in ".,")
    return None
