"""Takes away the reinforcing that does not pay. A new plan begins with all of it, to be feasible."""

from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch
from resilnet.evaluation.evaluator import Routing

_ROUNDING = 1e-9


def thin_reinforcing(search: LocalSearch, genome: Genome, plan: Individual, toll: np.ndarray) -> Individual:
    """Improve a `plan` that was routed from `genome` at `toll`, in at most two evaluations.

    It is routed with no reinforcing. Each scenario that then breaks a rule, or costs more, gets its own back.
    """
    if not (genome.provisions and plan.genome.provisions and plan.genome.provisions.reinforced.any()):
        return plan
    provisions, reinforced, before = genome.provisions, plan.genome.provisions.reinforced, plan.routing

    def kept_in(scenarios: np.ndarray, start: Routing) -> Individual:
        kept = provisions._replace(reinforced=reinforced & scenarios[:, None, None])
        return search.route(replace(genome, design=before.design, provisions=kept), start, toll)

    thin = kept_in(np.zeros(len(reinforced), bool), before)
    after = thin.routing
    suffers = (after.infeasibility > before.infeasibility + _ROUNDING) | (
        after.operating_cost > before.operating_cost
    )
    if (suffers & reinforced.any(axis=(1, 2))).any():
        thin = kept_in(suffers, after)
    return thin if search.is_better(thin.routing, before) else plan


def reinforced_like(genome: Genome, plan: Individual) -> Genome:
    if not (genome.provisions and plan.genome.provisions):
        return genome
    return replace(
        genome, provisions=genome.provisions._replace(reinforced=plan.genome.provisions.reinforced)
    )
