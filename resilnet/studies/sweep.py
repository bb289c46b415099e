"""How does the cheapest plan change with one column or setting?"""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.loading import NetworkSource
from resilnet.models import AnyNetwork, model_of
from resilnet.reporting.study_plots import sweep_figure
from resilnet.results.run import Run
from resilnet.studies.cases import BLANKS, Case, CaseSolver, hazard_notes, method_notes, variant, with_setting
from resilnet.studies.network_change import NetworkChange
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder

_ALIASES = dict.fromkeys(("lambda", "λ"), "variability_weight") | dict.fromkeys(
    ("xi", "ξ"), "shortage_weight"
)
_MOST_CASES = 200


def study_sweep(
    network: Run | NetworkSource,
    vary: str | Iterable[str],
    *,
    values: Iterable[float] | str | None = None,
    factors: Iterable[float] | str | None = None,
    where: Mapping[str, str] | None = None,
    conservatism: float | None = None,
    time: float = DEFAULT_SECONDS,
    seed: int = 0,
    workers: int | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """The cheapest plan's cost, non-resiliency and unmet demand as figures of the input vary.

    For a location network the table has cost, investment and the numbers of sites. Varying its `variability`
    sets every deviation, also those that the tables give.

    Args:
        network: A network, or a run that stands for its network.
        vary: A setting, a column such as "production.capacity", or a bare column, in all tables that have it.
            Several, in a list or between commas, vary together.
        values: What to set it to: numbers, "1,2,5", or "FROM:TO:COUNT".
        factors: What to multiply it by instead, written in the same way.
        where: Narrows the rows, as in {"site": "P1"}.
        conservatism: Replaces a location network's setting throughout.
        time: Seconds for the whole study.
        seed: The seed of the searches.
        workers: How many cores to use. The default is all.
        out: A new or empty folder to save the study in.
        progress: Hears when something has to be compiled.
        announce: Hears of each case as it begins.

    Returns:
        A row for each value or factor.

    Raises:
        InputError: If there is nothing to vary, or a step makes the network invalid.
        NoFeasiblePlan: If no plan was found at any step.
    """
    solver = CaseSolver(Clock(time), seed, workers, progress, announce)
    given, scaling, names = values if factors is None else factors, factors is not None, _names(vary)
    if given is None or (scaling and values is not None):
        raise InputError("Give either values or factors, such as 0.5,1,2 or 0.5:1.5:5.")
    steps, whole, column = read_steps(given), read_source(network)[0], "factor" if scaling else "value"
    if conservatism is not None:
        whole = _at_conservatism(whole, conservatism)
    vary, variation = ", ".join(names), NetworkChange(whole, names, scaling, where or {})
    with study_folder(out) as save:
        edited = {}
        for step in steps:
            name = f"{vary} {'×' if scaling else '='} {step:.10g}"
            try:
                edited[step] = name, variation.at(step)
            except InputError as error:
                raise InputError(f"With {name}, the network is not valid. {error.problems[0]}") from None
        cases = [Case(name, solver.settled(one, 1 / len(steps))) for name, one in edited.values()]
        solver.cheapest(cases, 1.0)
        table = pd.DataFrame([{column: step} | case.row() for step, case in zip(steps, cases, strict=True)])
        if table["cost"].isna().all():
            raise NoFeasiblePlan(f"No feasible plan was found at any {column} of {vary}. Try another range.")
        subject = vary + "".join(f", {key} {value}" for key, value in (where or {}).items())
        notes = [f"Each row is the cheapest plan at that {column} of {subject}."]
        notes[0] += " Unmet demand is expected units." * ("unmet" in table)
        own = [model_of(case.network).study_notes() for case in cases]
        notes += [note for note in own[0] if all(note in others for others in own)]
        notes += [BLANKS] * bool(table["cost"].isna().any()) + hazard_notes(whole)
        notes += method_notes(whole, table["method"].tolist())
        return save(Study("sweep", table, sweep_figure(table, subject, whole), notes))


def read_steps(given: Iterable[float] | str) -> list[float]:
    try:
        if isinstance(given, str) and ":" in given:
            first, last, count = given.split(":")
            given = (
                np.linspace(float(first), float(last), min(int(count), _MOST_CASES + 1)).round(12).tolist()
            )
        steps = sorted({float(step) for step in (given.split(",") if isinstance(given, str) else given)})
    except (TypeError, ValueError):
        raise InputError(f"Cannot read the range {given!r}. Write it like 0.5,1,2 or 0.5:1.5:5.") from None
    if not (0 < len(steps) <= _MOST_CASES and np.isfinite(steps).all()):
        raise InputError(f"Cannot sweep that range. Give from 1 to {_MOST_CASES} finite numbers.")
    return steps


def _at_conservatism(network: AnyNetwork, conservatism: float) -> AnyNetwork:
    if "conservatism" not in network.schema["settings"].settings:
        raise InputError(f"{network.name} has scenarios, and no conservatism. Leave it out.")
    if not (isinstance(conservatism, Real) and 0 <= conservatism <= 1):
        raise InputError(f"conservatism is {conservatism!r}. Give a number from 0 to 1.")
    return variant(network, with_setting(network.tables, "conservatism", conservatism))


def _names(vary: str | Iterable[str]) -> list[str]:
    parts = vary.split(",") if isinstance(vary, str) else vary if isinstance(vary, Iterable) else [vary]
    names = [str(part).strip() for part in parts]
    return list(dict.fromkeys(_ALIASES.get(name, name) for name in names if name)) or [""]
