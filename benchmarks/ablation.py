"""What each part of the search is worth: the same number of evaluations, with that part taken out.

    python benchmarks/ablation.py SHARED

It counts evaluations and not seconds, so the figures are the same on any machine. A front is judged by its
hypervolume ratio, for `steel` to all the runs' fronts together, and a search for cost by its gap to the
optimum.
"""

import argparse
import contextlib
import functools
import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from random import Random
from unittest.mock import patch

import numpy as np
import pandas as pd
from command import compile_evaluator, header, row, spread
from public import located, optima

import resilnet
from resilnet.encodings.flows import FlowEncoding
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.model.objectives import OBJECTIVES, priced_objectives
from resilnet.moea import breeding
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Search
from resilnet.results.indicators import hypervolume_ratio, non_dominated
from resilnet.workers import available_cores, open_workers

EVALUATIONS = {"four-tier-1": 12_000, "steel": 200, "capa_10000": 600, "p7": 5000}
ONLY_ON = {
    "link pricing": ("four-tier-1", "steel"),
    "exchanging links": ("four-tier-1",),
    "retrying nearby links": ("p7",),
}
USUAL = ("four-tier-1", "steel", "capa_10000")
"""The other parts are tried on these."""


def without_moves(word: str) -> Callable[[FlowEncoding], object]:
    def remove(encoding: FlowEncoding) -> None:
        encoding.operators[:] = [one for one in encoding.operators if word not in one.move.__name__]
        encoding.variation.mutations = [
            move for move in encoding.variation.mutations if word not in move.__name__
        ]

    return remove


def from_random(encoding: FlowEncoding) -> None:
    encoding.first_tasks = lambda count, _: [encoding.random_task() for _ in range(count)]


PARTS: dict[str, Callable[[FlowEncoding], object]] = {
    "nothing": lambda _: None,
    "seeded starts": from_random,
    "moves ranked by duals": without_moves("duals"),
    "link pricing": lambda encoding: encoding.decoder.penalty.fill(0.0),
    "retrying nearby links": without_moves("nearby"),
    "exchanging links": without_moves("exchange"),
    "local search on the archive": lambda _: patch.object(breeding, "_FROM_ARCHIVE", 0.0),
    "prospects": lambda _: patch.object(breeding, "_FROM_PROSPECTS", 0.0),
}


@functools.cache
def evaluator_of(shared: Path, name: str) -> FlowEvaluator:
    folder = shared / "networks" / name
    return FlowEvaluator(
        resilnet.load_network(folder) if folder.exists() else located(shared / "public", name)
    )


def front(shared: Path, name: str, part: str, seed: int) -> np.ndarray:
    evaluator = evaluator_of(shared, name)
    encoding = FlowEncoding(evaluator, priced_objectives(evaluator.network), Random(seed))
    with PARTS[part](encoding) or contextlib.nullcontext():
        search = Search(encoding, SearchOptions(evaluations=EVALUATIONS[name], stagnation=0))
        with open_workers(search.job, 1) as team:
            search.run(team, 0.0, lambda: math.inf, lambda: None)
    return search.archive.points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--networks", nargs="+", default=list(EVALUATIONS))
    parser.add_argument("--parts", nargs="+", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    compile_evaluator()
    shared, seeds = options.shared, range(options.seeds)
    published = optima(shared / "public" / "orlib") | optima(shared / "public" / "holmberg")
    cases = [
        (name, part, seed)
        for name, part, seed in product(options.networks, options.parts, seeds)
        if part == "nothing" or name in ONLY_ON.get(part, USUAL)
    ]
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        fronts = dict(
            zip(cases, pool.map(functools.partial(front, shared), *zip(*cases, strict=True)), strict=True)
        )

    def judged(name: str, part: str) -> str:
        if (name, part, 0) not in fronts:
            return ""
        runs = [fronts[name, part, seed] for seed in seeds]
        if name in published:
            return spread(
                (points[:, 0].min(initial=np.inf) / published[name] - 1 for points in runs), "z.2%", max
            )
        file = shared / "fronts" / f"{name}.csv"
        union = np.vstack([points for case, points in fronts.items() if case[0] == name])
        best = (
            pd.read_csv(file)[list(OBJECTIVES)].to_numpy() if file.exists() else union[non_dominated(union)]
        )
        return spread((hypervolume_ratio(points, best) for points in runs), ".3f")

    header("Without", *(f"`{name}`, {EVALUATIONS[name]:,}" for name in options.networks))
    for part in options.parts:
        row(part, *(judged(name, part) for name in options.networks))


if __name__ == "__main__":
    main()
