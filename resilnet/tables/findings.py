"""Collects everything wrong with an input, so that it can be reported at once."""

import difflib
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from resilnet.errors import InputError, InputWarning, Problem

MOST_ALIKE = 1000
"""Of the errors in one column, only this many are kept."""
_MOST_NAMED = 5


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # By table, the rows with a key or qualifier that could not be read, and that is blank by now.
    unkeyed: dict[str, set[Hashable]] = field(default_factory=lambda: defaultdict(set))
    _counts: Counter[tuple[str | None, str | None]] = field(default_factory=Counter)

    def error(
        self, message: str, table: str | None = None, row: Hashable = None, column: str | None = None
    ) -> None:
        self._counts[table, column] += 1
        if self._counts[table, column] <= MOST_ALIKE:
            self.errors.append(Problem(message, table, _row_number(row), column))
        elif self._counts[table, column] == MOST_ALIKE + 1:
            self.errors.append(
                Problem(f"only the first {MOST_ALIKE:,} problems are listed.", table, None, column)
            )

    def warn(
        self, message: str, table: str | None = None, row: Hashable = None, column: str | None = None
    ) -> None:
        self.warnings.append(Problem(message, table, _row_number(row), column))

    def raise_errors(self) -> None:
        if self.errors:
            found = dict.fromkeys(self.errors)
            raise InputError(sorted(found, key=lambda problem: (problem.table or "", problem.row or 0)))


def announce(problems: Iterable[Problem]) -> None:
    for problem in problems:
        warnings.warn(str(problem), InputWarning, stacklevel=3)


def _row_number(row: Hashable) -> int | None:
    return None if row is None else int(str(row))


def fold(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def near_miss(name: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known name that `name` most likely misspells."""
    folded = {fold(candidate): candidate for candidate in known if candidate}
    matches = difflib.get_close_matches(fold(name), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def listed(names: Iterable[str]) -> str:
    """The first few of the distinct names, for a message."""
    named = list(map(repr, dict.fromkeys(names)))
    more = f" and {len(named) - _MOST_NAMED:,} more" if len(named) > _MOST_NAMED else ""
    return ", ".join(named[:_MOST_NAMED]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no known name is close."""
    match = near_miss(name, known)
    return f" Did you mean {match!r}?" if match else ""
