"""What each part of the search is worth: the same number of evaluations, with that part switched off.

    python -m benchmarks.ablation

It counts evaluations and not seconds, so the figures are the same on any machine. A front is judged by its
coverage of the reference front, and a search for cost alone by the best known cost over its own. The first
row has the whole search's median and worst. The others have the mean change in percentage points, with its
standard error. A part is left out on a network that does not use it.
"""

import argparse
import functools
import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any, NamedTuple

import numpy as np

from benchmarks import networks
from benchmarks.command import compile_evaluator, header, row, spread
from benchmarks.headline import BEST_KNOWN
from resilnet.core.objectives import minimised, objectives_of, varying_objectives
from resilnet.core.protocol import Model
from resilnet.encodings.link_methods import ScaleLinks
from resilnet.encodings.operators import Operator
from resilnet.encodings.piece_methods import KeepGoodPieces, Recombine, ScatterMoves, Walk
from resilnet.indicators import coverage
from resilnet.models import model_of
from resilnet.moea.search import Search
from resilnet.moea.search_options import SearchOptions
from resilnet.workers import available_cores, open_workers

EVALUATIONS = {
    "six-tier-small": 3000,
    "four-tier-3": 3000,
    "regions-20": 3000,
    "regions-10-six-tier": 3000,
    "regions-20-other": 3000,
    "tight-single": 700,
    "steel": 400,
}


class Part(NamedTuple):
    """How to switch it off: by other parameters, or by replacing each operator. None drops an operator."""

    overrides: dict[str, Any] | None = None
    change: Callable[[Operator], Operator | None] = lambda operator: operator


def _without_pieces(operator: Operator) -> Operator | None:
    if isinstance(operator.method, KeepGoodPieces):
        return operator._replace(method=ScaleLinks(operator.method.rounds))
    return None if isinstance(operator.method, Recombine | ScatterMoves | Walk) else operator


def _one_round(operator: Operator) -> Operator:
    scales = isinstance(operator.method, ScaleLinks | KeepGoodPieces)
    return operator._replace(method=replace(operator.method, rounds=1)) if scales else operator


def _dropping(word: str) -> Part:
    return Part(change=lambda operator: None if word in operator.name else operator)


PARTS = {
    "nothing": Part(),
    "dominated plans in the population": Part({"spare_places": 0}),
    "parents chosen by weights": Part({"by_weights": 0.0}),
    "tournaments for directed operators": Part({"by_weights": 1.0}),
    "seeds from the relaxation": Part({"seeds": 0}),
    "capped seeds": Part({"capped_seeds": 0}),
    "further rounds of slope scaling": Part(change=_one_round),
    "partition crossover": Part(change=_without_pieces),
    "shifting levels": _dropping("shift levels"),
    "tuning levels": _dropping("tune levels"),
}


@functools.cache
def model(name: str) -> Model:
    return model_of(networks.load(name))


def covered(name: str, part: str, seed: int, evaluations: int) -> float | None:
    """None if switching the part off changes nothing."""
    network = model(name).network
    objectives = ["cost"] if name in BEST_KNOWN else varying_objectives(network, objectives_of(network))
    usual, encoding = (
        model(name).encoding(objectives, Random(seed), one) for one in (None, PARTS[part].overrides)
    )
    operators = list(filter(None, map(PARTS[part].change, encoding.operators)))
    if part != "nothing" and operators == encoding.operators and encoding.parameters == usual.parameters:
        return None
    encoding.operators = operators
    search = Search(encoding, SearchOptions(evaluations=evaluations, stagnation=0, seed=seed, workers=1))
    with open_workers(search.pipeline.job, 1) as team:
        search.run(team, 0.0, lambda: math.inf, lambda: None)
    points = search.archive.points[:, search.archive.columns]
    if name in BEST_KNOWN:
        return BEST_KNOWN[name] / points.min()
    return coverage(points, minimised(networks.reference_front(name), objectives))


def change(whole: list[float | None], without: list[float | None]) -> str:
    if None in without:
        return "not used"
    points = 100 * (np.array(without) - np.array(whole))
    return f"{points.mean():+z.2f} ± {points.std(ddof=1) / math.sqrt(len(points)):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", nargs="+", default=list(EVALUATIONS), choices=EVALUATIONS)
    parser.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--evaluations", type=int, help="in place of each network's own number")
    options = parser.parse_args()
    limits = {name: options.evaluations or EVALUATIONS[name] for name in options.networks}
    parts = dict.fromkeys(["nothing", *options.parts])
    compile_evaluator()
    header("Without", *(f"`{name}`, {limits[name]:,}" for name in options.networks))
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        runs = {
            (part, name): [
                pool.submit(covered, name, part, seed, limits[name]) for seed in range(options.seeds)
            ]
            for part, name in product(parts, options.networks)
        }
        whole = [[run.result() for run in runs["nothing", name]] for name in options.networks]
        row("nothing", *(spread(values, ".3f") for values in whole))
        for part in list(parts)[1:]:
            without = [[run.result() for run in runs[part, name]] for name in options.networks]
            row(part, *map(change, whole, without))


if __name__ == "__main__":
    main()
