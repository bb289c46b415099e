"""Collects everything wrong with an input, so that it can be reported at once."""

import difflib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from resilnet.errors import InputError, Problem


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def error(
        self, message: str, table: str | None = None, row: Hashable = None, column: str | None = None
    ) -> None:
        self.errors.append(Problem(message, table, _row_number(row), column))

    def warn(
        self, message: str, table: str | None = None, row: Hashable = None, column: str | None = None
    ) -> None:
        self.warnings.append(Problem(message, table, _row_number(row), column))

    def raise_errors(self) -> None:
        if self.errors:
            found = dict.fromkeys(self.errors)
            raise InputError(sorted(found, key=lambda problem: (problem.table or "", problem.row or 0)))


def _row_number(row: Hashable) -> int | None:
    return None if row is None else int(str(row))


def near_miss(name: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known name that `name` most likely misspells."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no known name is close."""
    match = near_miss(name, known)
    return f" Did you mean {match!r}?" if match else ""
