"""Typed tables out, as a folder of CSV files or as a workbook. Either reads back to the same tables."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from resilnet.errors import InputError
from resilnet.files import atomic_file, refuse_existing, whole_folder, write_text, writing
from resilnet.tables import reference
from resilnet.tables.cells import Cell, as_text
from resilnet.tables.columns import FILE_SETTINGS, Column, Schema, Table
from resilnet.tables.csv_text import csv_pieces, marked_for_excel

Tables = Mapping[str, pd.DataFrame]


def _introduction(needed: str) -> str:
    return f"Fill in {needed}. The other tables may stay empty. Then run: resilnet check"


_LONGEST_LIST = 255
"""In characters, of the choices that Excel can offer for a cell."""


def write_for_editing(tables: Tables, schema: Schema, needed: str, path: Path) -> None:
    """Write a new workbook or folder with every table and column, each explained. Some are `needed`."""
    tables = {name: tables.get(name, pd.DataFrame(columns=table.names)) for name, table in schema.items()}
    if path.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv"):
        raise InputError(
            f"Cannot write {path}. End the name in .xlsx for a workbook, or give a folder's name."
        )
    if path.suffix.lower() != ".xlsx":
        with whole_folder(path) as folder:
            write_files(tables, schema, folder, every_column=True)
            guide = f"# Tables\n\n{_introduction(needed)} FOLDER\n\n{reference.markdown(schema)}"
            write_text(folder / "README.md", guide)
        return
    with writing(path):
        refuse_existing(path)
        path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(path) as file:
        file.write(_workbook(tables, schema, needed))


def blank_tables(schema: Schema, values: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """The tables of a network that is still to be filled in. Only the settings have rows, and `values`."""
    rows = [
        (name, values.get(name, ""), f"{column.meaning} If blank: {column.blank}.".replace("`", ""))
        for name, column in schema["settings"].settings.items()
        if name not in FILE_SETTINGS
    ]
    return {"settings": pd.DataFrame(rows, columns=["setting", "value", "notes"])}


def write_files(tables: Tables, schema: Schema, folder: Path, every_column: bool = False) -> None:
    """Write a CSV file for each table. Blank columns are left out, unless the files are for editing."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        # Beside a column of the user's own, a missing one would look misspelt.
        if not every_column and list(frame.columns) == schema[name].names:
            frame = frame[
                [column for column in frame if (frame[column].notna() & (frame[column] != "")).any()]
            ]
        write_text(folder / f"{name}.csv", marked_for_excel("".join(csv_pieces([frame], as_text))))


class _Exact(float):
    """XlsxWriter formats a number with 16 digits, and some need 17."""

    def __format__(self, _: str) -> str:
        return as_text(float(self)).upper()


def _workbook(tables: Tables, schema: Schema, needed: str) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        styles = {
            "text": book.add_format({"num_format": "@"}),
            "heading": book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEEEEE"}),
            "required": book.add_format({"bold": True, "bottom": 1, "bg_color": "#FFE699"}),
        }
        _write_guide(book.add_worksheet("guide"), schema, needed, styles)
        for name, frame in tables.items():
            _write_sheet(book.add_worksheet(name), schema[name], frame, styles)
    return content.getvalue()


def _write_guide(sheet: Any, schema: Schema, needed: str, styles: dict[str, Any]) -> None:
    lines: list[tuple[tuple[str, ...], Any]] = [((f"{_introduction(needed)} WORKBOOK",), None), ((), None)]
    sections = [(table.name, table.meaning, table.columns) for table in schema.values()]
    sections.insert(1, ("each setting", "A row of settings.", tuple(schema["settings"].settings.values())))
    for name, meaning, columns in sections:
        lines.append(((name, "Holds", meaning, "If blank"), styles["heading"]))
        lines += [((column.name, *reference.describe(column)), None) for column in columns] + [((), None)]
    for row, (cells, style) in enumerate(lines):
        for place, cell in enumerate(cells):
            sheet.write_string(row, place, cell.replace("`", ""), style)
    for place, width in enumerate((20, 46, 95, 50)):
        sheet.set_column(place, place, width)


def _write_sheet(sheet: Any, table: Table, frame: pd.DataFrame, styles: dict[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for place, name in enumerate(map(str, frame.columns)):
        column = table[name] if name in table.names else Column(name, "text", "")
        cells: list[Cell] = frame[name].tolist()
        if (table.name, name) == ("settings", "value"):
            numeric = [table.settings[setting].numeric for setting in frame["setting"]]
            cells = [
                float(cell) if number and cell else cell for cell, number in zip(cells, numeric, strict=True)
            ]
        # The text format keeps a name such as 001 or 1-2 as it is typed.
        style = styles["text"] if column.kind == "name" else None
        width = max([len(name), *(len(cell) for cell in cells if isinstance(cell, str))])
        sheet.set_column(place, place, min(max(width + 3, 12), 70), style)
        sheet.write_string(0, place, name, styles["required" if column.required else "heading"])
        if column.meaning:
            holds, meaning, blank = reference.describe(column)
            hint = f"{meaning}\nHolds: {holds}.\nIf blank: {blank}.".replace("`", "")
            sheet.write_comment(0, place, hint, {"x_scale": 2, "y_scale": 1.3})
        if 0 < len(",".join(column.choices)) <= _LONGEST_LIST:
            choices = {"validate": "list", "source": list(column.choices), "error_type": "warning"}
            sheet.data_validation(1, place, len(frame) + 1000, place, choices)
        write_column(sheet, place, name, cells, style)


def write_column(sheet: Any, place: int, name: str, cells: Iterable[Cell], style: Any = None) -> None:
    """Write cells below a heading. Text stays text, so that no name becomes a formula, a link or a number."""
    for row, cell in enumerate(cells, 1):
        if isinstance(cell, str):
            if cell and sheet.write_string(row, place, cell, style):
                raise InputError(
                    f"{sheet.name}, column {name}: a text is too long for a workbook. Shorten it."
                )
        elif cell is not pd.NA and cell == cell:  # not NaN
            sheet.write_number(row, place, _Exact(cell))
