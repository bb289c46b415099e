"""The cheapest plan of one design."""

import math
from functools import cache
from time import monotonic

import numpy as np

from resilnet.api.checking import load_checked
from resilnet.api.hazard_check import check_against_hazards, check_seconds
from resilnet.api.progress import Listener, Progress, ignore
from resilnet.api.saving import Folder, run_folder, saving_seconds
from resilnet.clock import command_start
from resilnet.core.plan import ACTIVITY, FLOW, PlanArrays
from resilnet.core.plan_reading import (
    DesignSource,
    TableSource,
    read_commitments,
    read_conservatism,
    read_design,
)
from resilnet.core.protocol import Announce, DesignRequest
from resilnet.core.score import Score
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.provision_audit import commitment_faults
from resilnet.exact.variants import with_commitments
from resilnet.loading import NetworkSource, with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.records import Network
from resilnet.options import refuse, time_problems
from resilnet.results.run import Run, make_run

ENGINES = ("flow", "lp")
_LEAST_SECONDS = 3.0
"""Solving gets this long, or the whole of a shorter limit, even where loading and saving use up the limit."""
_SOLVING_SHARE = 0.95
"""Of the time that is left. The rest is for a solver to stop, and for scoring the plan."""


class BrokenDesign(NoFeasiblePlan):
    """A design has no feasible plan, or none was found. `score` is that of the plan that comes closest."""

    def __init__(self, network: AnyNetwork, score: Score, proven: bool) -> None:
        heading = (
            "This design has no feasible plan." if proven else "No feasible plan was found for this design."
        )
        lines = [f"{heading} The closest one breaks these rules:", *score.violations]
        super().__init__(
            "\n  ".join(lines) + "\nOpen or fortify other sites, or relax these rules.", proven=proven
        )
        self.network, self.score = network, score

    def __reduce__(self) -> tuple[type, tuple[AnyNetwork, Score, bool]]:
        return BrokenDesign, (self.network, self.score, self.proven)


def evaluate(
    network: NetworkSource,
    design: DesignSource | None = None,
    *,
    commitments: TableSource | None = None,
    engine: str = "flow",
    time: float | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """Find the cheapest plan that a design allows.

    Args:
        network: A network, or anything that `load_network` takes.
        design: The open sites. Give a table or CSV file with the columns site and level, a list of names, a
            dict from name to level, a `Plan`, or a folder that `export` wrote. Existing sites are open in any
            case. An exported location design keeps its plan's conservatism. The default is the table `today`.
        commitments: A table or CSV file, as exported, that fixes the contracts, sizes, orders and safety
            stock. Without it they are chosen afresh, also where `design` is a plan.
        engine: "flow" starts with the compiled evaluator, and "lp" with HiGHS.
        time: Seconds for the whole call, apart from compiling. By default the flows are
            routed to the end, and choosing provisions and lane contracts may take 10 s. The engine "lp" has
            no limit by default, or 60 s in the location model.
        out: A new or empty folder to save the run in.
        progress: Is called with a `Progress` if the evaluator has to be compiled.

    Returns:
        A run with one plan. `info["outcome"]["proven"]` says whether it is proven to be the cheapest.

    Raises:
        InputError: If the network, the design or an option cannot be used.
        NoFeasiblePlan: If no plan that keeps every rule is found. Its `score` is that of the closest.
    """
    started = command_start()
    if engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. Choose from {', '.join(ENGINES)}.")
    refuse([] if time is None else time_problems(time))
    loaded = posed = load_checked(network)
    choices = _today(loaded) if design is None else read_design(loaded, design)
    conservatism = 0.0 if design is None else read_conservatism(loaded, design)
    if commitments is not None:
        posed = _committed(with_scenarios(loaded, "commitments"), choices, commitments)
    limit = time or math.inf
    checking = check_seconds(loaded, limit)
    end = started + limit - checking - (0.0 if out is None else saving_seconds(loaded, objectives=1))
    seconds = time and max(_SOLVING_SHARE * (end - monotonic()), min(time, _LEAST_SECONDS))
    request = DesignRequest(choices, engine, _announcer(progress or ignore), seconds, conservatism)
    with run_folder(out) as save:
        plan, proven = model_of(posed).solve_design(request)
        if not (score := model_of(loaded).scorer()(plan)).feasible:
            raise BrokenDesign(loaded, score, proven)
        options, outcome = {"engine": engine, "time": time and float(time)}, {"proven": bool(proven)}
        run = make_run(
            loaded, [plan], command="evaluate", objectives=["cost"], options=options, outcome=outcome
        )
        return save(check_against_hazards(run, checking + max(end - monotonic(), 0.0)))


def _today(network: AnyNetwork) -> np.ndarray:
    if not network.gives("today"):
        raise InputError(f"No design was given, and {network.name} has no table today. Give the open sites.")
    return np.asarray(with_scenarios(network, "The table today").today)


def _committed(network: Network, design: np.ndarray, source: TableSource) -> Network:
    plan = PlanArrays(design, np.zeros(0, FLOW), np.zeros(0, ACTIVITY), read_commitments(network, source))
    if broken := commitment_faults(network, plan):
        raise InputError("\n  ".join(["These commitments cannot be made. Correct them:", *broken]))
    return with_commitments(network, plan)


def _announcer(tell: Listener) -> Announce:
    return cache(lambda: tell(Progress("compiling")))


def cheapest_plan(
    network: AnyNetwork, design: np.ndarray, engine: str = "flow", tell: Listener = ignore
) -> PlanArrays:
    """The design's cheapest plan or, if it has none, the evaluator's nearest miss, which says why."""
    return model_of(network).cheapest_plan(design, engine, _announcer(tell))
