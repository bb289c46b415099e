"""The cheapest plan of one design."""

from time import monotonic

from resilnet.api.progress import Listener, Progress, ignore
from resilnet.api.saving import Folder, run_folder
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.plan_reading import TableSource, read_design
from resilnet.evaluation.scorer import Scorer
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import Network
from resilnet.results.run import Run, make_run

ENGINES = ("flow", "lp")


def evaluate(
    network: NetworkSource,
    design: TableSource,
    *,
    engine: str = "flow",
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """A run with one plan: the cheapest that a design allows.

    `design` is a table or CSV file with a row for each open site: site, level. `engine` is "flow", the
    compiled evaluator, or "lp", HiGHS. Raises InputError, or NoFeasiblePlan.
    """
    if engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. Choose from {', '.join(ENGINES)}.")
    loaded = load_network(network)
    choices = read_design(loaded, design)
    with run_folder(out) as save:
        plan = None
        if engine == "lp":
            from resilnet.exact.lp import cheapest_plan

            plan = cheapest_plan(loaded, choices)
        if plan is None:
            # The evaluator's nearest miss also says why the LP has no solution.
            evaluator, _ = prepared_evaluator(loaded, progress or ignore)
            plan = evaluator.plan(evaluator.cheapest(choices))
        if broken := Scorer(loaded)(plan).violations:
            heading = "No feasible plan was found for this design. The closest one breaks these rules:"
            raise NoFeasiblePlan(
                "\n  ".join([heading, *broken]) + "\nOpen or fortify other sites, or relax these rules."
            )
        return save(
            make_run(
                loaded,
                [plan],
                command="evaluate",
                objectives=["cost"],
                options={"engine": engine},
                outcome={},
            )
        )


def prepared_evaluator(network: Network, tell: Listener) -> tuple[FlowEvaluator, float]:
    """An evaluator that is ready to run, and the seconds that compiling it took, if it was not cached."""
    evaluator = FlowEvaluator(network)
    began: list[float] = []

    def announce() -> None:
        began.append(monotonic())
        tell(Progress("compiling"))

    evaluator.prepare(announce)
    return evaluator, monotonic() - began[0] if began else 0.0
