"""A proven lower bound on cost, worked out beside a timed search."""

import threading
from types import TracebackType

from resilnet.model.protocol import Model
from resilnet.moea.search import Search

_LEAST_LIMIT = 10.0
"""In a shorter search, starting the solver would take too large a part."""
_SHARE, _SHARE_FOR_COST_ALONE = 0.12, 0.2
_PATIENCE = 2.0


class CostBound:
    """Within its `with` block, a thread works on the bound for a share of the time limit."""

    def __init__(self, model: Model, search: Search) -> None:
        self.found: dict[str, float] = {}
        self._stop, options, searched = threading.Event(), search.options, search.encoding.searched
        limit = options.time or 0.0
        self._wanted = "cost" in searched and options.evaluations is None and limit >= _LEAST_LIMIT
        seconds = limit * (_SHARE if len(searched) > 1 else _SHARE_FOR_COST_ALONE)
        self._thread = threading.Thread(
            target=lambda: self.found.update(model.lower_bounds(["cost"], seconds, self._stop)), daemon=True
        )

    def __enter__(self) -> "CostBound":
        if self._wanted:
            self._thread.start()
        return self

    def wait(self, seconds: float) -> None:
        """Give it a little longer, after a search that ended early."""
        if self._wanted:
            self._thread.join(min(seconds, _PATIENCE))

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop.set()
        if self._wanted:
            self._thread.join()
