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
from resilnet.core.encoding import Offspring
from resilnet.core.objectives import priced_objectives
from resilnet.encodings.flow_encoding import FlowEncoding
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.moea.candidate import Candidate
from resilnet.moea.pipeline import Pipeline
from resilnet.moea.search import Search
from resilnet.moea.search_options import SearchOptions
from resilnet.workers import open_workers

EVALUATIONS = {"six-tier-small": 1500, "steel": 1000, "large": 700}


class Metered(Pipeline):
    """Adds up what its workers report, and the size of the tasks and their results."""

    compute = size = 0.0

    def collect(self) -> list[tuple[Candidate, Offspring]]:
        for pending in self.broods[0]:
            result = pending.future.result()
            self.compute += result.seconds
            self.size += len(pickle.dumps(pending.candidate.task)) + len(pickle.dumps(result))
        return super().collect()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "n_workers": 2}
    header("Network", "Sent once, MB", "Messages, MB", "Compute, ms", "Unshared, ms", "Most useful threads")
    with distributed.LocalCluster(**local) as cluster:
        for name, evaluations in EVALUATIONS.items():
            network = networks.load(name)
            encoding = FlowEncoding(FlowEvaluator(network), priced_objectives(network), Random(0))
            search = Search(encoding, SearchOptions(evaluations=evaluations))
            search.pipeline = metered = Metered(encoding)
            with open_workers(metered.job, 1, cluster.scheduler_address) as team:
                began = time.process_time()
                search.run(team, time.monotonic(), lambda: float("inf"), lambda: None)
                unshared = time.process_time() - began
            once, useful = (
                len(pickle.dumps(metered.job)),
                min(metered.compute / unshared, encoding.parameters.brood),
            )
            times = (f"{1e3 * seconds / evaluations:.1f}" for seconds in (metered.compute, unshared))
            row(
                f"`{name}`",
                f"{once / 1e6:.2f}",
                f"{metered.size / evaluations / 1e6:.2f}",
                *times,
                f"{useful:.1f}",
            )


if __name__ == "__main__":
    main()
