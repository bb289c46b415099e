"""How does a location plan fare when every uncertain figure is drawn within its range?"""

from numbers import Integral

import pandas as pd
from scipy import stats

from resilnet.api.evaluating import evaluate
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.core.plan_reading import TableSource
from resilnet.errors import InputError, Problem
from resilnet.models import LocationNetwork, model_of
from resilnet.options import count_problems, refuse
from resilnet.reporting.location_plots import draws_figure
from resilnet.results.plan_names import PlanName
from resilnet.results.recommendation import resolve_plan
from resilnet.results.run import Run, plan_arrays
from resilnet.studies.study import Study, read_source, study_folder

DRAWS_NOTE = (
    "Every demand, probability and loss is drawn on its own within its range: evenly (uniform), near the "
    "middle (normal) or near the ends (beta). A draw is infeasible if a site's capacity or planned cover "
    "falls short."
)
MEASURES = ("mean_cost", "standard_deviation", "infeasible")
_MOST_SAMPLES = 1_000_000


def simulate_design_or_plan(
    source: Run | LocationNetwork,
    plan: PlanName | None,
    design: TableSource | None,
    *,
    samples: int,
    seed: int,
    out: Folder | None,
    progress: Listener | None,
) -> Study:
    """What `study_simulation` does for a location network."""
    network, run = read_source(source)
    if design is not None and plan is None:
        run = evaluate(network, design, progress=progress)
    elif run is None or design is not None:
        raise InputError("Give either a run folder, with or without a plan, or a network and a design.")
    return simulate_location(run, plan, samples=samples, seed=seed, out=out)


def simulate_location(
    run: Run, plan: PlanName | None, *, samples: int = 1000, seed: int = 0, out: Folder | None = None
) -> Study:
    """Monte Carlo of one plan of a run, by default the balanced one. `details["samples"]` has every draw."""
    check_draws(samples, seed)
    network = with_ranges(run.network)
    number = resolve_plan(run, plan)
    arrays = plan_arrays(run, number)
    with study_folder(out) as save:
        draws = model_of(network).range_draws(samples, seed)(arrays)
        table = measures(draws)
        table["infeasible_at_most"] = [
            stats.binomtest(round(share * samples), samples, alternative="less").proportion_ci(0.95).high
            for share in table["infeasible"]
        ]
        conservatism = max(arrays.conservatism, network.settings.conservatism)
        notes = [
            f"This is plan {number}, of conservatism {conservatism:g}, on {samples:,} draws of each "
            "distribution. The last column is a 95% confidence limit.",
            DRAWS_NOTE,
        ]
        figure = draws_figure(table, draws, f"plan {number}", network)
        return save(Study("simulation", table, figure, notes, {"samples": draws}))


def with_ranges(network: object) -> LocationNetwork:
    if not isinstance(network, LocationNetwork):
        raise InputError(
            "Conservatism belongs to the location model, and this network has scenarios. "
            "Give one with the tables places and facilities, such as oil-storage."
        )
    return network


def check_draws(samples: int, seed: int) -> None:
    problems = []
    if not (isinstance(samples, Integral) and 2 <= samples <= _MOST_SAMPLES):
        problems.append(f"samples is {samples!r}. Give a whole number from 2 to {_MOST_SAMPLES:,}.")
    refuse([*map(Problem, problems), *count_problems("seed", seed, 0)])


def measures(draws: pd.DataFrame) -> pd.DataFrame:
    """A row for each distribution, with MEASURES."""
    groups = draws.groupby("distribution", sort=False)
    figures = groups["cost"].mean(), groups["cost"].std(), groups["infeasible"].mean()
    return pd.DataFrame(dict(zip(MEASURES, figures, strict=True))).reset_index()
