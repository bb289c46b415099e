"""Names the cell that is most likely to have made a solver refuse a model."""

import contextlib
import re
from collections.abc import Iterator

import pandas as pd

from resilnet.errors import InputError, Problem, SolverFailure
from resilnet.network.records import BaseNetwork

_EXTREME = 1e12
_LIMITS = re.compile("capacity$|throughput|storage|threshold|stock|^max_")
"""Columns whose size does no harm, since the MILP cuts a limit down to what could ever be used."""


@contextlib.contextmanager
def naming_extremes(network: BaseNetwork) -> Iterator[None]:
    """Turn a SolverFailure into an InputError that names the network's largest figure."""
    try:
        yield
    except SolverFailure as failure:
        size, cell = max(_largest_figures(network), key=lambda found: found[0])
        if size < _EXTREME:
            raise InputError(f"{failure} Look for figures of very different sizes, or use `solve`.") from None
        raise InputError([cell]) from None


def _largest_figures(network: BaseNetwork) -> Iterator[tuple[float, Problem]]:
    yield 0.0, Problem("")
    for table, frame in network._given.items():
        for column in frame.select_dtypes("number").columns:
            sizes: pd.Series = frame[column].abs()
            sizes = sizes[sizes < float("inf")]
            if len(sizes) and not _LIMITS.search(column):
                message = (
                    f"{sizes.max():g} is too large beside the other figures for the solver. To forbid "
                    "something, delete its row or exclude its site. Leave lost_sale_cost blank if demand "
                    "must be met."
                )
                yield sizes.max(), Problem(message, table, int(sizes.index[int(sizes.argmax())]), column)
