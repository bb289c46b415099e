"""The largest input that is taken. Each limit is checked before the memory for it is spent."""

from resilnet.errors import InputError, Problem

LIMITS = {
    "bytes in a file": 64_000_000,
    "bytes in a workbook once unpacked": 400_000_000,
    "rows in a table": 1_000_000,
    "cells in a table or a workbook": 12_000_000,
    "rows in a table of an exported plan": 100_000_000,
    "periods": 10_000,
    "ways to open a site (levels × timings)": 30_000,
    "items": 2_000,
    "hazards": 500,
    "pairs of sites for transport to measure": 50_000_000,
    "possible flows (scenarios × periods × lanes × items)": 500_000_000,
    "values in the expanded tables": 100_000_000,
}
FILE_BYTES, UNPACKED_BYTES, ROWS, CELLS, PLAN_ROWS, PERIODS, CHOICES, ITEMS, HAZARDS, PAIRS, FLOWS, VALUES = (
    LIMITS
)


def require(what: str, count: float, remedy: str, table: str | None = None) -> None:
    """Stop at once if `count` is past a limit."""
    if count > LIMITS[what]:
        message = f"too many {what}: {count:,.0f}, and the limit is {LIMITS[what]:,}. {remedy}"
        raise InputError([Problem(message, table)])
