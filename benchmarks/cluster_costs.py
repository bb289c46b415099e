"""What an evaluation costs on a Dask cluster: compute on a worker, messages, and the work that is not shared.

    python -m benchmarks.cluster_costs

The scheduler runs in this process, on loopback, so its CPU time counts as unshared together with the
search's.
"""

import argparse
import pickle
import time
from random import Random

import distributed

from benchmarks import networks
from benchmarks.command import header, row
from resilnet.encodings.flows import FlowEncoding
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.model.objectives import priced_objectives
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Evaluation, Result, Search
from resilnet.workers import open_workers

EVALUATIONS = {"six-tier-small": 1500, "steel": 200, "large": 60}


class Metered(Search):
    """Adds up what its workers report, and the size of a task and its result."""

    compute = size = 0.0

    def _take(self, brood: list[tuple[int, distributed.Future]]) -> None:
        results: list[Result] = [future.result() for _, future in brood]
        self.compute += sum(seconds for *_, seconds in results)
        self.size = 2 * len(pickle.dumps(results[0]))  # a task holds a genome and its parent's routing
        super()._take(brood)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "n_workers": 2}
    header("Network", "Sent once, MB", "Messages, MB", "Compute, ms", "Unshared, ms", "Most useful threads")
    with distributed.LocalCluster(**local) as cluster:
        for name, evaluations in EVALUATIONS.items():
            network = networks.load(name)
            encoding = FlowEncoding(FlowEvaluator(network), priced_objectives(network), Random(0))
            search = Metered(encoding, SearchOptions(evaluations=evaluations))
            with open_workers(search.job, 1, cluster.scheduler_address) as team:
                began = time.process_time()
                search.run(team, time.monotonic(), lambda: float("inf"), lambda: None)
                unshared = time.process_time() - began
            once, useful = (
                len(pickle.dumps(Evaluation(encoding.decoder))),
                min(search.compute / unshared, search.brood),
            )
            times = (f"{1e3 * seconds / evaluations:.1f}" for seconds in (search.compute, unshared))
            row(f"`{name}`", f"{once / 1e6:.2f}", f"{search.size / 1e6:.2f}", *times, f"{useful:.1f}")


if __name__ == "__main__":
    main()
