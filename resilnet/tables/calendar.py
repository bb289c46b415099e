"""Periods as people write them: years, quarters, months, weeks and dates."""

import contextlib
import re
from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

YEARS = range(1900, 2201)
YEAR, QUARTER, MONTH, MONTH_NAME, WEEK, DAY = "year", "quarter", "month", "month with no year", "week", "date"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_GAP = r"[ _./'-]*"
_LONG_YEAR = rf"(?:(?:fy|cy|y|year){_GAP})?(?P<year>\d{{4}})"
_ANY_YEAR = rf"(?:(?:fy|cy){_GAP})?(?P<year>\d{{4}}|\d\d)"
_NAME, _MONTH, _DAY = r"(?P<name>[a-z]{3,9})\.?", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_MIDNIGHT = re.compile(r"[ Tt]00:00(:00)?$")
_YEAR_AS_NUMBER = re.compile(r"([12])[,.' ]?(\d{3})(?:[.,]0+)?")
_FORMS = (
    (YEAR, _LONG_YEAR),
    (QUARTER, rf"{_ANY_YEAR}{_GAP}q(?P<quarter>[1-4])"),
    (QUARTER, rf"q(?P<quarter>[1-4])[ _./'-]+{_ANY_YEAR}"),
    (MONTH, rf"{_LONG_YEAR}(?:[/-]|{_GAP}[mp]){_MONTH}"),
    (MONTH, r"(?P<year>\d{4})(?P<month>\d\d)"),
    (MONTH, rf"{_MONTH}[/-](?P<year>\d{{4}})"),
    (MONTH, rf"{_NAME}{_GAP}{_ANY_YEAR}"),
    (MONTH, rf"{_LONG_YEAR}{_GAP}{_NAME}"),
    (YEAR, rf"(?:fy{_GAP})?(?P<year>\d{{4}})[/-](?:\d\d){{1,2}}"),
    (YEAR, rf"(?:fy|cy){_GAP}(?P<year>\d\d)(?:[/-]\d\d)?"),
    (MONTH_NAME, _NAME),
    (WEEK, rf"{_LONG_YEAR}{_GAP}w(?P<week>\d\d?)"),
    (DAY, rf"(?P<year>\d{{4}})[/-]{_MONTH}[/-]{_DAY}"),
    (DAY, rf"{_DAY}[./-]{_MONTH}[./-](?P<year>\d{{4}})"),
    (DAY, rf"{_DAY}[ -]{_NAME}[ -]{_ANY_YEAR}"),
)
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})")


class Moment(NamedTuple):
    kind: str
    number: int  # counts periods of that kind


def split_labels(text: str) -> tuple[str, ...]:
    """Those of the setting `period_labels`."""
    return tuple(filter(None, (label.strip() for label in re.split("[,;]", text))))


def as_typed(text: str) -> str:
    """Spreadsheets and pandas add midnight to a date, and format a year as they do any number."""
    year = _YEAR_AS_NUMBER.fullmatch(text)
    return year[1] + year[2] if year else _MIDNIGHT.sub("", text)


def is_moment(text: str) -> bool:
    return bool(read_moment(text) or read_moment(text, month_first=True))


def read_moment(text: str, *, month_first: bool = False) -> Moment | None:
    """`month_first` reads 1/2/2027 as the second of January."""
    text = as_typed(text).casefold()
    if month_first and (slashed := _SLASHED.fullmatch(text)):
        text = f"{slashed[2]}/{slashed[1]}/{slashed[3]}"
    for kind, form in _FORMS:
        if match := re.fullmatch(form, text, re.ASCII):
            with contextlib.suppress(ValueError):
                return Moment(kind, _number(kind, match.groupdict()))
    return None


def _number(kind: str, parts: dict[str, str]) -> int:
    """Raises ValueError if there is no such time."""
    year, month = int(parts.get("year", 2000)), int(parts.get("month", 1))
    year += 2000 * (year < 100)
    if "name" in parts:
        month = 1 + [name.startswith(parts["name"]) for name in _MONTHS].index(True)
    if year not in YEARS:
        raise ValueError(year)
    return {
        YEAR: year,
        QUARTER: 4 * year + int(parts.get("quarter", 1)) - 1,
        MONTH: 12 * year + month - 1,
        MONTH_NAME: month - 1,
        WEEK: 100 * year + int(parts.get("week", 1)),
        DAY: date(year, month, int(parts.get("day", 1))).toordinal(),
    }[kind]


def as_months(moments: Collection[Moment]) -> dict[Moment, Moment]:
    """The month of each date, if they all fall on one day of the month, or all on its last."""
    days = {moment: date.fromordinal(moment.number) for moment in moments if moment.kind == DAY}
    is_month_end = all((day + timedelta(1)).day == 1 for day in days.values())
    if len({day.day for day in days.values()}) > 1 and not is_month_end:
        return {}
    return {moment: Moment(MONTH, 12 * day.year + day.month - 1) for moment, day in days.items()}


def label_of(moment: Moment) -> str:
    """For a year, a quarter or a month."""
    if moment.kind == YEAR:
        return str(moment.number)
    if moment.kind == QUARTER:
        return f"{moment.number // 4} Q{moment.number % 4 + 1}"
    year, month = divmod(moment.number, 12)
    return f"{year}-{month + 1:02}" if moment.kind == MONTH else _MONTHS[month][:3].title()
