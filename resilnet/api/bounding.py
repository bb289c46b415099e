"""A proven lower bound on cost, worked out beside a timed search."""

import threading
from types import TracebackType

from resilnet.model.protocol import Model
from resilnet.moea.search import Search

_LEAST_LIMIT, _LEAST_LIMIT_IF_SMALL = 10.0, 20.0
"""In a shorter search, starting the solver would take too large a part. A small network's search is mostly
Python, which stands still meanwhile."""
_SHARE, _SHARE_FOR_COST_ALONE = 0.12, 0.2
_PATIENCE = 2.0


class CostBound:
    """Within its `with` block, a thread works on the bound for a share of the time limit."""

    def __init__(self, model: Model, search: Search) -> None:
        self.found: dict[str, float] = {}
        self._stop, options, searched = threading.Event(), search.options, search.encoding.searched
        limit = options.time or 0.0
        self._wanted = "cost" in searched and options.evaluations is None and limit >= _LEAST_LIMIT
        self._beside = limit >= _LEAST_LIMIT_IF_SMALL or not search.encoding.parameters.single_moves
        seconds = limit * (_SHARE if len(searched) > 1 else _SHARE_FOR_COST_ALONE)
        self._thread = threading.Thread(
            target=lambda: self.found.update(model.lower_bounds(["cost"], seconds, self._stop)), daemon=True
        )

    def __enter__(self) -> "CostBound":
        if self._wanted and self._beside:
            self._thread.start()
        return self

    def wait(self, seconds: float) -> None:
        """Give it a little time, after a search that ended early."""
        if self._wanted and not self._beside and seconds >= _PATIENCE:
            self._thread.start()
        if self._thread.is_alive():
            self._thread.join(min(seconds, _PATIENCE))

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
