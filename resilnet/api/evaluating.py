"""The cheapest plan of one design."""

from functools import cache

import numpy as np

from resilnet.api.progress import Listener, Progress, ignore
from resilnet.api.saving import Folder, run_folder
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.provision_audit import commitment_faults
from resilnet.exact.variants import with_commitments
from resilnet.model.plan import ACTIVITY, FLOW, PlanArrays
from resilnet.model.plan_reading import TableSource, read_commitments, read_design
from resilnet.models import AnyNetwork, model_of
from resilnet.network.loading import NetworkSource, load_network, with_scenarios
from resilnet.network.model import Network
from resilnet.results.run import Run, make_run

ENGINES = ("flow", "lp")


def evaluate(
    network: NetworkSource,
    design: TableSource,
    *,
    commitments: TableSource | None = None,
    engine: str = "flow",
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """A run with one plan: the cheapest that a design allows.

    `design` is a table or CSV file with a row for each open site: site, level. `commitments`, as exported,
    fixes the contracts, sizes, orders and safety stock too. `engine` is "flow", the compiled evaluator, or
    "lp", HiGHS, which a network with such provisions always gets. Raises InputError, or NoFeasiblePlan.
    """
    if engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. Choose from {', '.join(ENGINES)}.")
    loaded = posed = load_network(network)
    choices = read_design(loaded, design)
    if commitments is not None:
        posed = _committed(with_scenarios(loaded, "commitments"), choices, commitments)
    engine = model_of(loaded).engine(engine)
    with run_folder(out) as save:
        plan = cheapest_plan(posed, choices, engine, progress or ignore)
        if broken := model_of(loaded).scorer()(plan).violations:
            heading = "No feasible plan was found for this design. The closest one breaks these rules:"
            raise NoFeasiblePlan(
                "\n  ".join([heading, *broken]) + "\nOpen or fortify other sites, or relax these rules."
            )
        options = {"engine": engine}
        return save(
            make_run(loaded, [plan], command="evaluate", objectives=["cost"], options=options, outcome={})
        )


def _committed(network: Network, design: np.ndarray, source: TableSource) -> Network:
    plan = PlanArrays(design, np.zeros(0, FLOW), np.zeros(0, ACTIVITY), read_commitments(network, source))
    if broken := commitment_faults(network, plan):
        raise InputError("\n  ".join(["These commitments cannot be made. Correct them:", *broken]))
    return with_commitments(network, plan)


def cheapest_plan(
    network: AnyNetwork, design: np.ndarray, engine: str = "flow", tell: Listener = ignore
) -> PlanArrays:
    """The design's cheapest plan or, if it has none, the evaluator's nearest miss, which says why."""
    model = model_of(network)
    return model.cheapest_plan(design, engine, cache(lambda: tell(Progress("compiling"))))
