"""The errors that resilnet raises for its users to read."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong or doubtful in the input.

    Attributes:
        message: What is wrong, and what to do about it.
        table: The table, if the problem lies in one.
        row: The row, counted as in a spreadsheet, where the header is row 1.
        column: The column.
        ignored_numbers: Whether this warns of a column that holds numbers and has no effect. Such a warning
            is repeated beside the results.
    """

    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    ignored_numbers: bool = False

    def __str__(self) -> str:
        place = [self.table, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(ValueError):
    """Tables, options or paths that cannot be used.

    Args:
        problems: One message, or the problems that were found.

    Attributes:
        problems: Every `Problem` that was found, as a tuple.
    """

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


class NoFeasiblePlan(RuntimeError):
    """No plan that keeps every rule was found.

    Args:
        message: What is known of the cause.
        proven: Whether it is proven that no plan exists.

    Attributes:
        proven: If it is false, a longer search may still find a plan.
    """

    def __init__(self, message: str, *, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


class SolverFailure(RuntimeError):
    """A solver refused a model, as it does if some of its numbers are far larger than the rest."""
