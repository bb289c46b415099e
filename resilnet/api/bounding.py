"""The proof that `solve` and `exact` make within a time limit. It is that of `bounds`, with less effort."""

import contextlib
import math
from collections.abc import Callable, Sequence
from time import monotonic
from types import TracebackType
from typing import cast

from resilnet.api.proof_process import ProofProcess
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import Model, Proof
from resilnet.models import AnyNetwork
from resilnet.moea.search_options import SearchOptions

_LEAST_LIMIT = 10.0
"""In a shorter command, starting the solver would take too large a part."""
_SHARE, _SHARE_FOR_ONE_OBJECTIVE = 0.12, 0.2
"""Of the time limit, in nominal seconds on one core."""
_EVALUATIONS_A_SECOND, _LONGEST_COUNTED = 500, 60.0
"""A limit on evaluations stands for a time limit at this rate, and for at most these seconds."""
_ENDING_SECONDS = 1.5
"""A solver may take this long to notice that it should stop."""
_POLL_SECONDS = 0.05
_SAME_COST = 1e-7
"""A plan is not cheaper by a smaller share than this, which is the solver's rounding."""


def proof_seconds(limit: float | None, objectives: Sequence[str]) -> float:
    """The effort for a command with this time limit, or 0 if it makes no proof."""
    if limit is None or limit < _LEAST_LIMIT:
        return 0.0
    return limit * (_SHARE if len(objectives) > 1 else _SHARE_FOR_ONE_OBJECTIVE)


class CostProof:
    """Within its `with` block, a process bounds the cost beside the search."""

    def __init__(
        self, model: Model, options: SearchOptions, searched: Sequence[str], deadline: float
    ) -> None:
        """It has ended by `deadline`, a `time.monotonic` reading, however slow the machine."""
        self._model, self._deadline, self._proof = model, deadline, Proof({})
        limit = options.time
        if options.evaluations is not None:  # so that the front does not depend on the clock
            limit = min(options.evaluations / _EVALUATIONS_A_SECOND, _LONGEST_COUNTED)
        self._seconds = proof_seconds(limit, searched) if "cost" in searched else 0.0
        self._process: ProofProcess | None = None

    def __enter__(self) -> "CostProof":
        if self._seconds:
            network = cast(AnyNetwork, self._model.network)
            with contextlib.suppress(OSError):  # the search is worth having without a bound
                self._process = ProofProcess(network, self._seconds, self._deadline - _ENDING_SECONDS)
        return self

    def wait(self, deadline: Callable[[], float]) -> None:
        """Let it finish after a search that ended early, so that its result does not depend on a race."""
        while self._process and monotonic() < deadline() and not self._process.has_ended(_POLL_SECONDS):
            pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._process:
            self._process.end(0.0 if kind else min(_ENDING_SECONDS, max(self._deadline - monotonic(), 0.0)))
            self._proof = self._process.proof

    @property
    def outcome(self) -> dict[str, dict[str, float]]:
        """What it adds to a run's outcome."""
        return {"lower_bounds": self._proof.bounds} if self._proof.bounds else {}

    def cheaper_plans(self, than: float = math.inf) -> list[PlanArrays]:
        """The MILP's plan, if there is one and it costs less than the search's cheapest."""
        if (plan := self._proof.cheapest) is None:
            return []
        cost = self._model.scorer()(plan).cost
        return [plan] if cost + _SAME_COST * abs(cost) < than else []
