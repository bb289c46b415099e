"""Numbers the periods that tables name by labels, such as 2031 or Jan, and fills in their settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from resilnet.errors import Problem
from resilnet.tables import calendar
from resilnet.tables.calendar import YEARS, Moment, as_typed, read_moment, split_labels
from resilnet.tables.cells import Cell, TextTable, as_text
from resilnet.tables.columns import PERIOD_COLUMNS, Schema
from resilnet.tables.findings import Findings, fold, listed
from resilnet.tables.numerals import PERIOD_NAME
from resilnet.tables.parsing import stated_setting

Texts = Mapping[str, TextTable]

_SERIAL_DATES = range(30_000, 80_000)
_LIST_THEM = "List all periods in their order in the setting period_labels, with commas between."


class _Cell(NamedTuple):
    table: str
    row: int
    column: str


def with_numbered_periods(texts: Texts, schema: Schema, findings: Findings) -> Texts:
    """The tables with a number in place of each label. Raises InputError if their order is not clear."""
    if "period_labels" not in schema["settings"].settings:
        return texts
    texts = _without_idle_years(texts, schema, findings)
    periods = _Periods(texts, schema, findings)
    errors, labels = len(findings.errors), periods.labels()
    numbers = periods.numbers(labels) if len(findings.errors) == errors else {}
    if len(findings.errors) > errors:
        findings.raise_errors()
    settings = {"periods": str(len(labels)), "period_labels": ", ".join(labels)} if labels else {}
    if not labels and not periods.stated and (last := periods.last_demanded()) > 1:
        settings = {"periods": str(last)}

    def number(cell: Cell) -> Cell:
        return numbers.get(as_text(cell), cell)

    changed = dict(texts)
    for table, column in periods.columns if numbers else ():
        cells = changed[table].cells
        numbered = cells.assign(**{column: cells[column].map(number).astype(object)})
        changed[table] = replace(changed[table], cells=numbered)
    if settings:
        changed["settings"] = _with_settings(texts.get("settings", TextTable()), settings)
    return changed


def _without_idle_years(texts: Texts, schema: Schema, findings: Findings) -> Texts:
    """A column such as year is the period only if it tells rows apart, or periods have labels elsewhere."""
    coarse = {name: text for name, text in texts.items() if text.coarse_heading}
    others = {name: text for name, text in texts.items() if name not in coarse}
    if not coarse or (elsewhere := _Periods(others, schema, Findings())).moments or elsewhere.listed:
        return texts
    for name, text in coarse.items():
        keys = text.cells.columns.intersection(schema[name].identity)
        if text.cells.duplicated(keys.drop("period")).sum() > text.cells.duplicated(keys).sum():
            return texts
    for name, text in coarse.items():
        message = (
            "this tells no rows apart, so it has no effect. If it says when they apply, rename it to period."
        )
        findings.warnings.append(Problem(message, name, None, text.coarse_heading, ignored_numbers=True))
        others[name] = replace(text, cells=text.cells.rename(columns={"period": text.coarse_heading}))
    return others


class _Periods:
    def __init__(self, texts: Texts, schema: Schema, findings: Findings) -> None:
        self.findings, settings = findings, texts.get("settings")
        self.texts, self.schema = texts, schema
        self.stated = stated_setting(settings, "periods")
        self.listed = split_labels(stated_setting(settings, "period_labels"))
        self.columns = [
            (table, column)
            for table in sorted(texts, key=lambda table: table != "demand")
            for column in PERIOD_COLUMNS
            if column in schema[table].names and column in texts[table].cells
        ]
        self.first_seen: dict[str, _Cell] = {}
        for table, column in self.columns:
            text = texts[table]
            blank = (
                [text.gaps[column]] if text.gaps is not None else []
            )  # a matrix's period may have no figure
            for row, cell in pd.concat([text.cells[column], *blank]).drop_duplicates().items():
                self.first_seen.setdefault(as_text(cell), _Cell(table, int(str(row)), column))
        # With thousands of periods, 2031 is one of their numbers.
        is_long = self.stated.isdecimal() and int(self.stated) > YEARS[-1]
        self.moments = self._read([] if is_long else [*self.listed, *self.first_seen])

    def _read(self, texts: Sequence[str]) -> dict[str, Moment]:
        """Dates such as 1/2/2027 are read in whichever way suits them all."""
        readings = [
            {text: moment for text in texts if (moment := read_moment(text, month_first=month_first))}
            for month_first in (False, True)
        ]
        readings = [one for one in readings if len(one) == max(map(len, readings))]
        monthly = [one for one in readings if calendar.as_months(one.values())]
        moments, *others = monthly or readings
        order = sorted(moments, key=moments.__getitem__)
        if not self.listed and any(sorted(one, key=one.__getitem__) != order for one in others):
            self._refuse(
                order[0], "these dates may have the day or the month first. Write them as 2027-01-31."
            )
        months = calendar.as_months(moments.values())
        return {text: months.get(moment, moment) for text, moment in moments.items()}

    def labels(self) -> list[str]:
        """Of all periods, in order; none if they are only numbered."""
        labels = list(self.listed) or self._found_labels()
        if self.listed:
            self._check_listed()
        if not labels or not self.stated.isdecimal() or int(self.stated) == len(labels):
            return labels
        span = f"{len(labels):,} period{'s' * (len(labels) > 1)}, from {labels[0]} to {labels[-1]}"
        if int(self.stated) in YEARS:
            self.findings.warn(f"periods is {self.stated}, but is a count. There are {span}.", "settings")
        else:
            named = "period_labels has" if self.listed else "the tables name"
            message = (
                f"periods is {self.stated}, but {named} {span}. If those are all, clear periods. Otherwise: "
            )
            self.findings.error(message + _LIST_THEM[0].lower() + _LIST_THEM[1:], "settings", None, "value")
        return labels

    def _check_listed(self) -> None:
        labels = self.listed
        if len(set(map(fold, labels))) < len(labels):
            self.findings.error(
                "period_labels has a label twice. Give each its own.", "settings", None, "value"
            )
        for number, label in enumerate(labels, 1):
            if label.isdecimal() and int(label) != number and int(label) <= len(labels):
                message = (
                    f"the label {label} is the number of another period. Add a word, as in 'month {label}'."
                )
                self.findings.error(message, "settings", None, "value")
                return

    def _found_labels(self) -> list[str]:
        if not self.moments:
            return []
        first = next(iter(self.moments))
        kind = self.moments[first].kind
        for text in self.first_seen:
            if self.moments[text].kind != kind if text in self.moments else PERIOD_NAME.fullmatch(text):
                self._refuse(text, f"{text!r} stands among periods such as {first!r}. Write all in one way.")
                return []
        typed: dict[int, str] = {}
        for text, moment in self.moments.items():
            is_own = read_moment(text) == moment or kind == calendar.DAY
            typed.setdefault(moment.number, as_typed(text) if is_own else calendar.label_of(moment))
        if kind in (calendar.WEEK, calendar.DAY):
            return [typed[number] for number in sorted(typed)]
        numbers = self._months_in_order(first) if kind == calendar.MONTH_NAME else _span(typed)
        return [typed.get(number) or calendar.label_of(Moment(kind, number)) for number in numbers]

    def _months_in_order(self, first: str) -> Sequence[int]:
        """Months with no year keep the order in which they were typed, if that is one of the calendar."""
        texts = [*self._longest_series(self.first_seen[first]), *self.moments]
        typed = list(dict.fromkeys(self.moments[text].number for text in texts if text in self.moments))
        since_first = [(month - typed[0]) % 12 for month in typed]
        steps = _span(since_first)
        if typed == sorted(typed) or (since_first == list(steps) and not 12 % steps.step):
            return [(typed[0] + months) % 12 for months in steps]
        if len(_span(typed)) > len(typed):
            self._refuse(
                first, f"it is not clear which of these months comes first. Add the year. Or: {_LIST_THEM}"
            )
        return _span(typed)

    def _longest_series(self, cell: _Cell) -> list[str]:
        """The periods of the most rows that differ in nothing else, since a customer may lack a month."""
        cells = self.texts[cell.table].cells
        keys = cells.columns.intersection(self.schema[cell.table].identity).drop(cell.column)
        series = cells.groupby(list(keys), sort=False).ngroup() if len(keys) else pd.Series(0, cells.index)
        return list(map(as_text, cells[cell.column][series == series.mode()[0]]))

    def numbers(self, labels: Sequence[str]) -> dict[str, float]:
        """The period of each text that is a label."""
        by_name = {fold(label): float(number) for number, label in enumerate(labels, 1)}
        by_moment = {
            self.moments.get(label) or read_moment(label): float(number)
            for number, label in enumerate(labels, 1)
        }
        numbers = {}
        for text in self.first_seen if labels else ():
            moment = self.moments.get(text)
            if number := by_name.get(fold(text)) or (moment and by_moment.get(moment)):
                numbers[text] = number
            elif moment:
                self._refuse(
                    text, f"{text!r} is none of {listed(labels)}. Correct it, or the setting period_labels."
                )
        return numbers

    def last_demanded(self) -> int:
        """The highest number of a period that `demand` names."""
        texts = [text for text, cell in self.first_seen.items() if cell.table == "demand"]
        numbers = [match[2] if (match := PERIOD_NAME.fullmatch(text)) else text for text in texts]
        last = max((int(number) for number in numbers if number.isdecimal()), default=1)
        if last in _SERIAL_DATES and str(last) in self.first_seen:
            self._refuse(
                str(last), f"{last} looks like a spreadsheet's number for a date. Format it as a date."
            )
            self.findings.raise_errors()
        return last

    def _refuse(self, text: str, message: str) -> None:
        self.findings.error(message, *self.first_seen[text])


def _span(numbers: Mapping[int, str] | Sequence[int]) -> range:
    """From the first to the last in even steps, so that a period which no row names is not skipped."""
    ordered = sorted(numbers)
    step = math.gcd(*(later - earlier for earlier, later in pairwise(ordered))) or 1
    return range(ordered[0], ordered[-1] + 1, step)


def _with_settings(settings: TextTable, values: Mapping[str, str]) -> TextTable:
    cells = settings.cells.copy() if len(settings.cells) else pd.DataFrame(columns=["setting", "value"])
    if not {"setting", "value"} <= set(cells.columns):
        return settings
    for name, value in values.items():
        rows = [row for row, cell in cells["setting"].items() if fold(as_text(cell)) == fold(name)]
        if not rows:
            cells = cells.reindex([*cells.index, row := max(cells.index, default=1) + 1], fill_value="")
            rows = [row]
        cells = cells.astype(object)
        cells.loc[cells.index == rows[0], ["setting", "value"]] = name, value
    return replace(settings, cells=cells)
