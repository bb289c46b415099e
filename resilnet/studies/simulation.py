"""How does a design fare on demand and disruptions that it was not made for?"""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from time import monotonic

import numpy as np
import pandas as pd
from scipy import stats

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import InputError, Problem
from resilnet.exact.variants import one_scenario
from resilnet.location.conservatism import simulate_design_or_plan
from resilnet.location.network import LocationNetwork
from resilnet.model.plan_reading import TableSource
from resilnet.network.loading import NetworkSource
from resilnet.network.model import CAPACITIES, Network
from resilnet.reporting.study_plots import simulation_figure
from resilnet.results.run import Run
from resilnet.studies.operating import UNPRICED, chosen_design, operate
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder

_CONFIDENCE = 0.95
_RESAMPLES = 1000
_FEWEST_SAMPLES = 2
_FEWEST_IN_TAIL = 10
_SHORT = 1e-6
"""A sample has a shortage if more than this share of its demand is lost."""


def study_simulation(
    source: Run | NetworkSource,
    *,
    plan: int | None = None,
    design: TableSource | None = None,
    samples: int = 1000,
    demand_spread: float = 0.1,
    mixing: float = 0.2,
    tail: float = 0.05,
    seed: int = 0,
    time: float = DEFAULT_SECONDS,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """Monte Carlo of a design: its cost's mean, spread and CVaR, its service, and the chance of a shortage.

    A sample draws a scenario. With the chance `mixing`, a site takes its capacities and outages from a draw
    of its own. Each demand gets a lognormal factor with mean 1 and standard deviation `demand_spread`.
    CVaR is the mean cost of the dearest `tail` of the samples. `low` and `high` are 95% confidence limits.
    `details["samples"]` has every sample. `source`, `plan` and `design` are as for `study_stress`.
    A location model is instead drawn within its own ranges, from three distributions.
    """
    clock, say = Clock(time), announce or (lambda _: None)
    _check(samples, seed, demand_spread, mixing, tail)
    loaded, run = read_source(source)
    if isinstance(loaded, LocationNetwork):
        return simulate_design_or_plan(
            run or loaded, plan, design, samples=samples, seed=seed, out=out, progress=progress
        )
    network, choices, subject = chosen_design(run or loaded, plan, design, "study simulate")
    with study_folder(out) as save:
        clock.compile(network, progress)
        rng, rows, began = np.random.default_rng(seed), [], monotonic()
        for done in range(samples):
            if done >= _FEWEST_SAMPLES and clock.left() < 2 * (monotonic() - began) / done + 1e-4 * done:
                break
            if done % max(samples // 10, 1) == 0:
                say(f"Sample {done + 1:,} of {samples:,}")
            future = _draw(network, rng, demand_spread, mixing)
            operation = operate(future, choices)
            outcome = (operation.score.by_scenario[name][0] for name in ("cost", "service", "lost"))
            rows.append((done + 1, future.labels.scenarios[0], *outcome, operation.keeps_rules))
        drawn = pd.DataFrame(rows, columns=["sample", "scenario", "cost", "service", "unmet", "keeps_rules"])
        table = summarise(drawn, tail, rng)
        notes = [
            f"This is {subject} on {len(drawn):,} samples, with a demand spread of {demand_spread:g} and "
            f"mixing of {mixing:g}. Each is routed at least cost, knowing the whole sample.",
            f"Cost is fixed plus operating cost. CVaR is its mean in the dearest {100 * tail:g}% of samples. "
            "Low and high are 95% confidence limits.",
        ]
        if len(drawn) < samples:
            notes.append(f"Time ran out before the {samples:,} samples asked for. Allow more.")
        if tail * len(drawn) < _FEWEST_IN_TAIL:
            notes.append(
                f"Under {_FEWEST_IN_TAIL} samples are in the tail: trust neither CVaR nor its limits."
            )
        if not drawn["keeps_rules"].all():
            notes.append("In samples where the rules cannot be kept, min_service is lifted.")
            notes += [UNPRICED] * bool(network.demand.must_be_met.any())
        figure = simulation_figure(table, drawn, subject, network)
        return save(Study("simulation", table, figure, notes, {"samples": drawn}))


def summarise(samples: pd.DataFrame, tail: float, rng: np.random.Generator) -> pd.DataFrame:
    """Estimates with confidence limits: by percentile bootstrap, and for chances by Clopper and Pearson."""

    def resampled(column: str, statistic: Callable[[np.ndarray], float]) -> tuple[float, ...]:
        values = samples[column].to_numpy()
        again = [statistic(values[rng.integers(len(values), size=len(values))]) for _ in range(_RESAMPLES)]
        return statistic(values), *np.quantile(again, [(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2])

    def chance(events: pd.Series) -> tuple[float, ...]:
        return events.mean(), *stats.binomtest(int(events.sum()), len(events)).proportion_ci(_CONFIDENCE)

    # The sample on the tail's edge counts in part.
    weights = np.clip(tail * len(samples) - np.arange(len(samples)), 0, 1)[::-1]
    rows = {
        "mean cost": resampled("cost", np.mean),
        "standard deviation of cost": resampled("cost", lambda costs: (costs - costs[0]).std(ddof=1)),
        "CVaR of cost": resampled("cost", lambda costs: np.sort(costs) @ weights / weights.sum()),
        "mean service": resampled("service", np.mean),
        "chance of a shortage": chance(samples["service"] < 1 - _SHORT),
        "chance of breaking a rule": chance(~samples["keeps_rules"]),
    }
    return pd.DataFrame(
        [(name, *row) for name, row in rows.items()], columns=["measure", "estimate", "low", "high"]
    )


def _draw(network: Network, rng: np.random.Generator, spread: float, mixing: float) -> Network:
    """One future, as a network with a single scenario. Each site keeps its own odds of every disruption."""
    scenarios, _, sites, _ = network.shape
    shared, *own = rng.choice(scenarios, 1 + sites, p=network.probability / network.probability.sum())
    follows = np.where(rng.random(sites) < mixing, own, shared)
    future, lanes = one_scenario(network, shared), network.lanes

    def mixed(values: np.ndarray, site: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values[follows[site], :, np.arange(len(site))].swapaxes(0, 1)[None])

    capacities = {}
    exposed = dict.fromkeys(CAPACITIES, ("available", "intact", "loss", "idle_cost"))
    for name, arrays in (
        exposed | {"orders": ("share", "flexibility"), "lasting": network.lasting.BY_SCENARIO}
    ).items():
        table = getattr(network, name)
        parts = {part: mixed(getattr(table, part), table.site) for part in arrays}
        capacities[name] = replace(getattr(future, name), **parts)
    demand, sigma = future.demand, math.sqrt(math.log1p(spread**2))
    quantity = demand.quantity * rng.lognormal(-(sigma**2) / 2, sigma, len(demand))
    total = np.zeros_like(demand.total)
    np.add.at(total.T, demand.item, quantity.T)
    return replace(
        future,
        demand=replace(demand, quantity=quantity, total=total),
        lanes=replace(future.lanes, out=mixed(lanes.out, lanes.origin)),
        **capacities,
    )


def _check(samples: int, seed: int, spread: float, mixing: float, tail: float) -> None:
    problems = [
        f"{name} is {value!r}. Give a whole number from {least}."
        for name, value, least in (("samples", samples, _FEWEST_SAMPLES), ("seed", seed, 0))
        if not (isinstance(value, Integral) and value >= least)
    ]
    problems += [
        f"{name} is {value!r}. Give a number from {least:g} to {most:g}."
        for name, value, least, most in (
            ("demand_spread", spread, 0, 10),
            ("mixing", mixing, 0, 1),
            ("tail", tail, 0.0001, 1),
        )
        if not (isinstance(value, Real) and least <= value <= most)
    ]
    if problems:
        raise InputError(map(Problem, problems))
