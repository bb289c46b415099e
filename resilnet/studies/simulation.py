"""How does a design fare on demand and disruptions that it was not made for?"""

from collections.abc import Callable
from numbers import Integral, Real
from time import monotonic

import numpy as np
import pandas as pd
from scipy import stats

from resilnet.api.first_stage import FirstStage
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.core.plan_reading import TableSource
from resilnet.errors import InputError, Problem
from resilnet.loading import NetworkSource
from resilnet.models import LocationNetwork, model_of
from resilnet.reporting.study_plots import simulation_figure
from resilnet.results.plan_names import PlanName
from resilnet.results.run import Run
from resilnet.studies.futures import Futures
from resilnet.studies.range_simulation import simulate_design_or_plan
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder
from resilnet.studies.subject import chosen_subject, lifting_notes

_CONFIDENCE = 0.95
_RESAMPLES = 1000
_FEWEST_SAMPLES = 2
_FEWEST_IN_TAIL = 10
_BATCH_VARIABLES = 5_000_000
_TICK = 0.016
"""A coarse clock may read no time at all for a batch that took these seconds."""
_SHORT = 1e-6
"""A sample has a shortage if more than this share of its demand is lost."""
_ROUTED = {
    "full": "Each is routed at least cost, knowing the whole sample.",
    "none": "Each knows its level of demand, follows the plan until something unplanned happens, and reacts "
    "at least cost from then on.",
}


def study_simulation(
    source: Run | NetworkSource,
    *,
    plan: PlanName | None = None,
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

    A sample draws each hazard, or a scenario if the network has no hazards, and is routed at least cost.
    Without foresight, it follows the plan until a shock comes. A location model
    is instead drawn within its own ranges, from three distributions.

    Args:
        source: A run or its folder, or with `design` a network.
        plan: A plan's number, or "recommended". The default is the knee.
        design: A table or CSV file of sites and levels, to study in place of a plan.
        samples: How many futures to draw, as time allows.
        demand_spread: The standard deviation of the lognormal factor, of mean 1, on each demand.
        mixing: The chance that a site follows a scenario drawn for it alone. Hazards need no mixing.
        tail: The share of the samples, from the dearest down, whose mean cost is the CVaR.
        seed: The seed of the draws.
        time: Seconds for the whole study.
        out: A new or empty folder to save the study in.
        progress: Hears when the evaluator has to be compiled.
        announce: Hears how many samples are done.

    Returns:
        Each measure with its 95% confidence limits, `low` and `high`. `details["samples"]` has every sample,
        and `details["plan"]` the plan's figures in its front and rerouted.

    Raises:
        InputError: If the source, the plan or an option cannot be used.
    """
    clock, say = Clock(time), announce or (lambda _: None)
    _check(samples, seed, demand_spread, mixing, tail)
    loaded, run = read_source(source)
    if isinstance(loaded, LocationNetwork):
        return simulate_design_or_plan(
            run or loaded, plan, design, samples=samples, seed=seed, out=out, progress=progress
        )
    subject = chosen_subject(run or loaded, plan, design, "study simulate")
    network = subject.network
    with study_folder(out) as save:
        clock.compile(network, progress)
        first_stage, futures = (
            FirstStage(network, subject.plan()),
            Futures(network, seed, demand_spread, mixing),
        )
        beside, notes = subject.beside_front(subject.rerouted(first_stage))
        drawn = _samples(first_stage, futures, samples, clock, say)
        table = summarise(drawn, tail, np.random.default_rng(seed))
        origin = (
            f"the scenarios, with mixing of {mixing:g}"
            if futures.hazards is None
            else "the hazards themselves, each with its own probability"
        )
        notes += [
            f"This is {subject.name} on {len(drawn):,} samples, with a demand spread of {demand_spread:g}. "
            f"They are drawn from {origin}. {_ROUTED[network.settings.foresight]}",
            f"Cost is fixed plus operating cost. CVaR is its mean in the dearest {100 * tail:g}% of samples. "
            "Low and high are 95% confidence limits.",
        ]
        if len(drawn) < samples:
            notes.append(f"Time ran out before the {samples:,} samples asked for. Allow more.")
        if tail * len(drawn) < _FEWEST_IN_TAIL:
            notes.append(
                f"Under {_FEWEST_IN_TAIL} samples are in the tail: trust neither CVaR nor its limits."
            )
        notes += lifting_notes(network, drawn["keeps_rules"])
        figure = simulation_figure(table, drawn, subject.name, network)
        return save(Study("simulation", table, figure, notes, {"samples": drawn, "plan": beside}))


def _samples(
    first_stage: FirstStage, futures: Futures, wanted: int, clock: Clock, say: Announcer
) -> pd.DataFrame:
    """Routed in batches, which grow from small ones so that a short time limit is kept."""
    network, batches, done, size = futures.network, [], 0, _FEWEST_SAMPLES
    each = model_of(network).count_variables() * np.bincount(network.alike[:, 0]).max() / network.shape[0]
    largest = int(np.clip(_BATCH_VARIABLES / each, 1, 200))
    next_told = 0.0
    while size > 0:
        if done >= next_told:
            say(f"Sample {done + 1:,} of {wanted:,}")
            next_told = done + wanted / 10
        began, (future, factor) = monotonic(), futures(size)
        met, demand = first_stage.outcomes(future, factor), future.demand
        columns = {"scenario": future.labels.scenarios, "cost": met.cost, "service": met.service}
        batch = pd.DataFrame(columns | {"unmet": met.lost, "keeps_rules": met.keeps_rules})
        if network.gives("demand.price"):
            sales = demand.quantity if factor is None else demand.quantity * factor
            batch["profit"] = (demand.price * sales).sum(axis=(1, 2)) - met.cost
        batches.append(batch)
        done += size
        affordable = size * (clock.left() - 1e-4 * done) / (1.5 * max(monotonic() - began, _TICK))
        size = int(min(4 * size, largest, wanted - done, affordable))
    drawn = pd.concat(batches, ignore_index=True)
    drawn.insert(0, "sample", drawn.index + 1)
    return drawn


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
        **({"mean profit": resampled("profit", np.mean)} if "profit" in samples else {}),
        "mean service": resampled("service", np.mean),
        "chance of a shortage": chance(samples["service"] < 1 - _SHORT),
        "chance of breaking a rule": chance(~samples["keeps_rules"]),
    }
    return pd.DataFrame(
        [(name, *row) for name, row in rows.items()], columns=["measure", "estimate", "low", "high"]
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
