"""Evaluations per second, plans and memory of `resilnet solve`, beside one worker and beside the LP engine.

    python benchmarks/throughput.py [NETWORK]

Some of the search's evaluations route one scenario afresh and keep the others. So the rate is also measured
on whole designs: neighbours of the front's designs, routed in every scenario from the original's routing.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from command import compile_evaluator, solve

from resilnet import Run
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.exact.lp import cheapest_plan
from resilnet.results.run import plan_arrays


def neighbours(run: Run, evaluator: FlowEvaluator, count: int) -> list[tuple[np.ndarray, Routing]]:
    """Designs that differ from one on the front at one random site, each with that one's routing."""
    rng, allowed, tasks = np.random.default_rng(0), run.network.sites.allowed, []
    for plan in rng.choice(run.front["plan"], count // 10):
        start = evaluator(plan_arrays(run, plan).design)
        for site in rng.choice(np.flatnonzero(allowed.sum(axis=1) > 1), 10):
            design = start.design.copy()
            design[site] = rng.choice(np.setdiff1d(np.flatnonzero(allowed[site]), design[site]))
            tasks.append((design, start))
    return tasks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", nargs="?", default="steel")
    parser.add_argument("--time", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--designs", type=int, default=300)
    options = parser.parse_args()
    compile_evaluator()
    print("seed | evaluations | per second of search | plans | command, s | peak MB")
    for seed in range(options.seeds):
        run, measured = solve(options.network, "--time", options.time, "--seed", seed, "--workers", 2)
        evaluations, seconds = (run.info["outcome"][name] for name in ("evaluations", "search_seconds"))
        print(
            f"{seed} | {evaluations:,} | {evaluations / seconds:.0f} | "
            f"{len(run.front)} | {measured.seconds:.1f} | {measured.megabytes:.0f}",
            flush=True,
        )
    evaluator = FlowEvaluator(run.network)
    tasks, rates = neighbours(run, evaluator, options.designs), {}
    for workers in (1, 2):
        with ThreadPoolExecutor(workers) as pool:
            began = time.perf_counter()
            list(pool.map(lambda task: evaluator(task[0], start=task[1]).effort, tasks))
            rates[workers] = len(tasks) / (time.perf_counter() - began)
    print(f"whole designs per second: {rates[1]:.0f} on one worker, {rates[2]:.0f} on two")
    began = time.perf_counter()
    cheapest_plan(run.network, tasks[0][1].design)
    seconds = time.perf_counter() - began
    print(f"the LP engine, from nothing: {seconds:.1f} s, or {seconds * rates[1]:.0f} such evaluations")


if __name__ == "__main__":
    main()
