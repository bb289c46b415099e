"""Numbers as people type them: with either decimal mark, thousands separators, % or a currency sign."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from resilnet.tables.columns import PERIOD_COLUMNS, Column

POINT, COMMA = "point", "comma"
PERIOD_NAME = re.compile(r"(?i)(period|quarter|month|week|wk|day|year|[pqmwty])[ _-]?([0-9]{1,5})")
_CURRENCY = "$€£¥₹₩₽₺"
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_DRESSED = re.compile(rf"([+-]?)([{_CURRENCY}]?) ?([+-]?)(.*?) ?([%{_CURRENCY}]?)", re.DOTALL)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = [rf"[1-9]\d{{0,2}}(?:{re.escape(sign)}\d{{3}})+" for sign in (thousands, " ", "'")]
    groups += [r"[1-9]\d?(?:,\d\d)+,\d{3}"] if thousands == "," else []  # lakhs and crores
    whole = "|".join([r"\d*", *groups])
    return re.compile(rf"({whole})(?:{re.escape(decimal)}(\d*))?([eE][+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {POINT: _pattern(".", ","), COMMA: _pattern(",", ".")}


class Numeral(NamedTuple):
    """What a text means under each decimal mark: None if it is no number then."""

    point: float | None = None
    comma: float | None = None
    currency: str = ""
    span: str = ""  # of a period such as Q1, its letter

    @property
    def mark(self) -> str | None:
        """The decimal mark that it gives away."""
        if (self.point is None) == (self.comma is None):
            return None
        return POINT if self.comma is None else COMMA

    def under(self, mark: str) -> float | None:
        return self.point if mark == POINT else self.comma


def read_numeral(text: str, column: Column) -> Numeral:
    if _PLAIN.fullmatch(text) and not _GROUPED.fullmatch(text):
        return Numeral(float(text), None if "." in text else float(text))
    if column.name in PERIOD_COLUMNS and (period := PERIOD_NAME.fullmatch(text)):
        return Numeral(float(period[2]), float(period[2]), span=text[0].upper())
    if re.search(r"[²³¹⁰-₟¼-¾]", text):
        return Numeral()
    tidy = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u2019", "'")
    if "cost" in column.name and column.least < 0 and tidy[0] + tidy[-1] == "()":  # as accountants write it
        tidy = f"-{tidy[1:-1]}"
    parts = _DRESSED.fullmatch(tidy)
    assert parts is not None
    sign, before, inner_sign, digits, after = parts.groups()
    percent, currency = after == "%", before + after.strip("%")
    is_money = ("cost" in column.name and column.kind != "factor") or column.name in ("budget", "price")
    if (
        (percent and column.kind not in ("share", "factor"))
        or len(currency) > is_money
        or (sign and inner_sign)
    ):
        return Numeral()
    readings: list[float | None] = []
    for pattern in _PATTERNS.values():
        match = pattern.fullmatch(digits)
        whole, fraction, exponent = match.groups("") if match else ("", "", "")
        number = f"{sign}{inner_sign}{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}"
        valid = (whole or fraction) and (whole.isdigit() or not whole or not exponent)
        readings.append(float(Decimal(number).scaleb(-2) if percent else number) if valid else None)
    point, comma = readings
    if point is not None and comma is not None:
        # A share of 1.000 or a latitude of 48,654 can be read in one way only.
        most = 1 if column.kind == "share" else column.most
        if min(abs(point), abs(comma)) <= most < max(abs(point), abs(comma)):
            point, comma = (point, None) if abs(point) <= most else (None, comma)
    return Numeral(point, comma, currency)
