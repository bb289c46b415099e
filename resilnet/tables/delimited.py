"""A CSV file in, its table out, whichever the encoding and the separator."""

import contextlib
import csv
import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from resilnet.tables import size
from resilnet.tables.cells import Names, TextTable, tidy
from resilnet.tables.columns import Table
from resilnet.tables.findings import Findings
from resilnet.tables.headings import find_header
from resilnet.tables.layout import text_table
from resilnet.tables.matrices import find_matrix
from resilnet.tables.text_encoding import decode

_SEPARATORS = ",;\t|"
_FENCE = re.compile(r"\A```\w*|(?<=\n)```\s*\Z")
_SAMPLE = 30_000
_SPLIT = "Remove what is not part of the table, or model a smaller network."


def read_delimited(
    path: Path, table: Table, encoding: str, findings: Findings, known: Names
) -> TextTable | None:
    data = path.read_bytes()
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        findings.error(f"{path.name!r} is a workbook. Give it its own ending, or save it as CSV.", table.name)
        return None
    size.require(size.ROWS, max(data.count(b"\n"), data.count(b"\r")) - 1, _SPLIT, table.name)
    text = decode(data, encoding, path.name, table.name, findings)
    if text is None:
        return None
    if not text.strip():
        findings.warn(f"{path.name!r} is empty. If an export failed, repeat it.", table.name)
    text = _FENCE.sub("", text) if "```" in text else text
    sample = text[: _SAMPLE + 2 * len(text.partition("\n")[0])]  # the rows of a matrix are long
    separator = max(_SEPARATORS, key=lambda sign: _header_score(sample, sign, table, known))
    size.require(size.CELLS, text.count(separator), _SPLIT, table.name)
    rows: list[tuple[str, ...]] = []
    try:
        # With one copy of each text, a long table takes far less memory and time.
        rows.extend(tuple(map(sys.intern, row)) for row in _rows(text, separator))
    except csv.Error as error:
        message = f"{path.name!r} is not valid CSV ({error}). Check its quotation marks."
        findings.error(message, table.name, len(rows) + 1)
        return None
    return text_table(rows, table, separator, findings, known)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)


def _header_score(sample: str, separator: str, table: Table, known: Names) -> int:
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error):
        rows.extend(_rows(sample, separator))
    matrix = find_matrix([list(map(tidy, row)) for row in rows], table, known) if table.matrix else None
    return find_header(rows, table)[0] + (len(matrix.labels) if matrix else 0)
