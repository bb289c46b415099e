"""The flow evaluator against the LP on varied designs: the cost gap, and designs wrongly called infeasible.

    python -m benchmarks.evaluator_gap [--networks steel] [--cache FILE]

Distinct designs are drawn until the LP has found enough of them feasible. `cheapest` is what `evaluate` runs,
and `one pass` is a single cold call, as the search makes it. `--cache` keeps the LP's costs.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import networks
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapest_plan
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN, Network

MOST_GAP = 1e-6
DESIGNS = {"four-tier-2": 200, "six-tier-small": 200, "steel": 30}
LEAST_OPEN = {"steel": 0.75}
"""The least share of open sites, where 0.4 would leave few designs feasible."""


def worth_an_lp(network: Network, design: np.ndarray) -> bool:
    """An LP of `steel` takes many seconds, and few designs are feasible without most plants and levels."""
    closed_plants = ((design == CLOSED) & (network.sites.role == "plant")).sum()
    return network.name != "steel" or (design >= FIRST_LEVEL).sum() >= 12 + 6 * closed_plants


def varied_designs(network: Network) -> Iterator[np.ndarray]:
    """Each design has its own share of open sites, and its own share of fortified ones."""
    rng, allowed, seen = np.random.default_rng(0), network.sites.allowed, set()
    levels, least_open = allowed[:, FIRST_LEVEL:].sum(axis=1), LEAST_OPEN.get(network.name, 0.4)
    while True:
        opens, fortifies, level = rng.random((3, len(allowed)))
        is_open = allowed[:, OPEN] & ((opens < rng.uniform(least_open, 1)) | ~allowed[:, CLOSED])
        fortified = (fortifies < rng.random()) & (levels > 0)
        design = is_open * np.where(fortified, FIRST_LEVEL + (level * levels).astype(int), OPEN)
        if design.tobytes() not in seen and worth_an_lp(network, design):
            seen.add(design.tobytes())
            yield design


def lp_costs(network: Network, count: int, cache: Path | None) -> list[tuple[np.ndarray, float]]:
    """Designs and their least costs, inf if infeasible."""
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    scorer, costs = Scorer(network), []
    for design in varied_designs(network):
        if sum(np.isfinite(cost) for _, cost in costs) == count:
            break
        key = f"{network.fingerprint[:12]} {design.tolist()}"
        if key not in known:
            plan = cheapest_plan(network, design)
            if plan is not None and not scorer(plan).feasible:
                raise SystemExit(f"The LP's plan breaks a rule: {scorer(plan).violations}")
            known[key] = np.inf if plan is None else scorer(plan).cost
            if cache:
                cache.write_text(json.dumps(known))
        costs.append((design, known[key]))
    return costs


def measure(network: Network, costs: list[tuple[np.ndarray, float]]) -> bool:
    evaluator, scorer, met = FlowEvaluator(network), Scorer(network), True
    least = np.array([cost for _, cost in costs])
    for mode, evaluate in (("cheapest", evaluator.cheapest), ("one pass", evaluator)):
        found, broken = np.full(len(costs), np.inf), 0
        for position, (design, _) in enumerate(costs):
            routing = evaluate(design)
            if not routing.violation:
                score = scorer(evaluator.plan(routing))
                found[position], broken = score.cost, broken + (not score.feasible)
        feasible, both = np.isfinite(least), np.isfinite(least) & np.isfinite(found)
        gaps, missed = found[both] / least[both] - 1, int((feasible & ~both).sum())
        impossible = int((found < least * (1 - 1e-6)).sum())
        print(
            f"{network.name}, {mode}: {feasible.sum()} feasible designs of {len(costs)}; gap median "
            f"{np.median(gaps):.1e}, worst {gaps.max():.1e}; {missed} called infeasible; "
            f"{broken} plans break a rule; {impossible} beat the LP",
            flush=True,
        )
        met &= gaps.max() <= MOST_GAP and not (missed or broken or impossible)
    return bool(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", nargs="+", default=list(DESIGNS))
    parser.add_argument("--cache", type=Path)
    arguments = parser.parse_args()
    results = []
    for name in arguments.networks:
        network = networks.load(name)
        results.append(measure(network, lp_costs(network, DESIGNS.get(name, 30), arguments.cache)))
    if not all(results):
        raise SystemExit("The evaluator and the LP disagree.")


if __name__ == "__main__":
    main()
