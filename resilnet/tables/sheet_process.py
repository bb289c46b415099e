"""Reads a workbook: a request in JSON on standard input, the cells in JSON on standard output.

It imports nothing from the package, so that it starts quickly. Calamine gives a blank for an error value, for
a formula with no result and for the other cells of a merged one. A blank capacity is unlimited, so these
cells are looked up separately. So are the zeros that some programs store in place of a formula's result.
"""

import contextlib
import io
import json
import posixpath
import re
import sys
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

ERROR = "#ERROR!"
_SUSPECT = re.compile(rb"""\st=["']e["']|<(\w+:)?f[\s>/]""")


class Faulty(NamedTuple):
    """A cell that holds an error. Rows and columns count from 0."""

    row: int
    column: int


class Merged(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


Patch = Faulty | Merged


class Uncalculated(Exception):
    pass


def read(path: Path, wanted: list[str], most_cells: int) -> dict[str, Any]:
    sheets: dict[str, list[list[Any]] | None] = {}
    merged: dict[str, list[Merged]] = {}
    data, cells = path.read_bytes(), 0
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    gives_merged = not _is_ods(data)  # otherwise they come as patches
    for about in book.sheets_metadata:
        name = about.name
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        folded = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
        sheet = book.get_sheet_by_name(name, load_merged_cells=gives_merged)
        if sheet.end is None or (wanted and not re.fullmatch("|".join(wanted), folded)):
            sheets[name] = None if sheet.end else []
            continue
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if cells > most_cells:
            return {"cells": cells}
        rows = sheets[name] = [list(map(_value, row)) for row in sheet.to_python(skip_empty_area=False)]
        corners = sheet.merged_cell_ranges if gives_merged else []
        merged[name] = [Merged(*first, *last) for first, last in corners]
    for name, patch in _patches(data, [name for name, rows in sheets.items() if rows]):
        rows = sheets[name] or []
        if isinstance(patch, Merged):
            merged[name].append(patch)
        elif patch.row < len(rows) and patch.column < len(rows[patch.row]):
            rows[patch.row][patch.column] = ERROR
    for name, ranges in merged.items():
        _unmerge(sheets[name] or [], ranges)
    hidden = [about.name for about in book.sheets_metadata if about.visible != SheetVisibleEnum.Visible]
    return {"sheets": sheets, "hidden": hidden}


def _value(cell: Any) -> str | float:
    if isinstance(cell, str | float):
        return cell
    return float(cell) if type(cell) is int else str(cell).upper()


def _unmerge(rows: list[list[Any]], ranges: list[Merged]) -> None:
    """A merged cell holds for each of its rows and columns.

    But a title that is alone in its row stays one cell, and so does a cell that is only made wider, over a
    column that has nothing of its own.
    """
    ranges = [one for one in ranges if one.top < len(rows) and one.left < len(rows[one.top])]
    filled = [[column for column, cell in enumerate(row) if cell != ""] for row in rows] if ranges else []
    in_use = set[int]().union(*filled)
    for top, left, bottom, right in ranges:
        is_title = len(filled[top]) == 1
        columns = [left, *(() if is_title else in_use.intersection(range(left + 1, right + 1)))]
        for row in rows[top : bottom + 1]:
            for column in columns:
                row[column] = rows[top][left]


def _is_ods(data: bytes) -> bool:
    return data.startswith(b"PK") and "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _patches(data: bytes, names: list[str]) -> Iterator[tuple[str, Patch]]:
    if not data.startswith(b"PK"):
        return _xls_patches(data, names)
    archive = zipfile.ZipFile(io.BytesIO(data))
    return (_ods_patches if _is_ods(data) else _xlsx_patches)(archive, names)


def _local(element: ElementTree.Element) -> tuple[str, dict[str, str]]:
    """An element's tag and attributes, without namespaces."""
    return element.tag.rpartition("}")[2], {key.rpartition("}")[2]: text for key, text in element.items()}


def _xlsx_patches(archive: zipfile.ZipFile, names: list[str]) -> Iterator[tuple[str, Patch]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    book = list(map(_local, ElementTree.fromstring(archive.read("xl/workbook.xml")).iter()))
    uncalculated = any(
        tag == "calcPr" and about.get("fullCalcOnLoad") in ("1", "true") for tag, about in book
    )
    for tag, sheet in book:
        if (
            tag != "sheet"
            or sheet["name"] not in names
            or not _SUSPECT.search(archive.read(parts[sheet["id"]]))
        ):
            continue
        row = -1
        for _, element in ElementTree.iterparse(archive.open(parts[sheet["id"]])):
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                place = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
                column = place - 1 if letters else column + 1
                if cell.get("t") == "e":
                    yield sheet["name"], Faulty(row, column)
                elif cell.find("{*}f") is not None and not _has_result(cell, uncalculated):
                    raise Uncalculated(f"cell {cell.get('r', '')} of sheet {sheet['name']}")
            element.clear()


def _has_result(formula: ElementTree.Element, uncalculated: bool) -> bool:
    """A program that cannot calculate marks the workbook as `uncalculated`, and stores 0 or nothing."""
    result = formula.findtext("{*}v")
    if result is None:
        return formula.find("{*}is") is not None
    if uncalculated:
        return result not in ("", "0", "0.0")
    return result != "" or formula.get("t") == "str"  # a formula may give empty text


def _ods_patches(archive: zipfile.ZipFile, names: list[str]) -> Iterator[tuple[str, Patch]]:
    if not re.search(rb'value-type="error"|s-spanned|:formula=', archive.read("content.xml")):
        return
    name, row = "", 0
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag, attributes = _local(element)
        if (event, tag) == ("start", "table"):
            name, row = attributes["name"], 0
        if (event, tag) != ("end", "table-row") or name not in names:
            continue
        column, rows = 0, int(attributes.get("number-rows-repeated", 1))
        for cell in element:
            about = _local(cell)[1]
            if any(key.endswith("}value-type") and text == "error" for key, text in cell.items()):
                yield name, Faulty(row, column)
            if "formula" in about and "value-type" not in about and not len(cell):
                raise Uncalculated(f"row {row + 1}, column {column + 1} of sheet {name}")
            down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                yield name, Merged(row, column, row + down, column + across)
            column += int(about.get("number-columns-repeated", 1))
        row += rows
        element.clear()


def _xls_patches(data: bytes, names: list[str]) -> Iterator[tuple[str, Patch]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, ragged_rows=True, logfile=sys.stderr)
    for name in names:
        sheet = book.sheet_by_name(name)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield name, Faulty(row, column)


def _cap_memory(limit: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def serve() -> None:
    request = json.load(sys.stdin)
    _cap_memory(request["memory"])
    try:
        answer = read(Path(request["path"]), request["wanted"], request["cells"])
    except Uncalculated as cell:
        answer = {"uncalculated": str(cell)}
    sys.stdout.write(json.dumps(answer, separators=(",", ":")))
