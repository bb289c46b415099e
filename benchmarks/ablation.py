"""What each part of the search is worth: the same number of evaluations, with that part switched off.

    python -m benchmarks.ablation

Each part is switched off through the search's parameters. It counts evaluations and not seconds, so the
figures are the same on any machine. A front is judged by its coverage of the reference front.
"""

import argparse
import functools
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from random import Random

from benchmarks import networks
from benchmarks.command import compile_evaluator, header, row, spread
from resilnet.core.objectives import minimised, priced_objectives
from resilnet.core.protocol import Model
from resilnet.indicators import coverage
from resilnet.models import model_of
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Search
from resilnet.workers import available_cores, open_workers

EVALUATIONS = {"six-tier-small": 3000, "regions-20": 3000, "steel": 1200}
PARTS: dict[str, dict[str, object]] = {
    "nothing": {},
    "seeds from the relaxation": {"seeds": 0},
    "slope scaling of links": {"slope_scaling": False},
    "partition crossover": {"partition_crossover": False},
    "local search on the archive": {"local_search": 0.0},
    "aiming at gaps": {"at_gaps": 0.0},
    "niche elites": {"niche_elites": 0.0},
    "mating in the population": {"local_search": 1.0},
}


@functools.cache
def model(name: str) -> Model:
    return model_of(networks.load(name))


def covered(name: str, part: str, seed: int) -> float:
    objectives = priced_objectives(model(name).network)
    encoding = model(name).encoding(objectives, Random(seed), PARTS[part])
    search = Search(encoding, SearchOptions(evaluations=EVALUATIONS[name], stagnation=0, seed=seed))
    with open_workers(search.pipeline.job, 1) as team:
        search.run(team, 0.0, lambda: math.inf, lambda: None)
    points = search.archive.points[:, search.archive.columns]
    return coverage(points, minimised(networks.reference_front(name), objectives))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", nargs="+", default=list(EVALUATIONS), choices=EVALUATIONS)
    parser.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    compile_evaluator()
    seeds = range(options.seeds)
    cases = list(product(options.networks, options.parts, seeds))
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        found = dict(zip(cases, pool.map(covered, *zip(*cases, strict=True)), strict=True))
    header("Without", *(f"`{name}`, {EVALUATIONS[name]:,}" for name in options.networks))
    for part in options.parts:
        row(part, *(spread((found[name, part, seed] for seed in seeds), ".3f") for name in options.networks))


if __name__ == "__main__":
    main()
