"""How does the cheapest plan change with one column or setting?"""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.models import AnyNetwork, model_of
from resilnet.network.loading import NetworkSource
from resilnet.reporting.study_plots import sweep_figure
from resilnet.results.run import Run
from resilnet.studies.cases import BLANKS, Case, Solver, method_notes, variant, with_setting
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, read_source, study_folder
from resilnet.tables.findings import suggestion

_ALIASES = dict.fromkeys(("lambda", "λ"), "variability_weight") | dict.fromkeys(
    ("xi", "ξ"), "shortage_weight"
)
_MOST_CASES = 200


def study_sweep(
    network: Run | NetworkSource,
    vary: str,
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
    """The cheapest plan's cost, non-resiliency and unmet demand as one figure of the input varies.

    `vary` is a setting, a column such as "production.capacity", or a bare column, in all tables that have it.
    It is set to each of `values`, or multiplied by each of `factors`. Both take numbers, "1,2,5", or
    "FROM:TO:COUNT". `where` narrows the rows, as in {"site": "P1"}. The rest is as for `study_strategies`.

    For a location network the table has cost, investment and the numbers of sites. `conservatism` replaces
    its setting throughout, and varying `variability` sets every deviation, also those that the tables give.
    """
    solver = Solver(Clock(time), seed, workers, progress, announce)
    given, scaling, vary = (
        values if factors is None else factors,
        factors is not None,
        _ALIASES.get(vary, vary),
    )
    if given is None or (scaling and values is not None):
        raise InputError("Give either values or factors, such as 0.5,1,2 or 0.5:1.5:5.")
    steps, whole, column = read_steps(given), read_source(network)[0], "factor" if scaling else "value"
    if conservatism is not None:
        whole = _at_conservatism(whole, conservatism)
    with study_folder(out) as save:
        cases = []
        for step in steps:
            name, tables = (
                f"{vary} {'×' if scaling else '='} {step:g}",
                _edited(whole, vary, step, scaling, where),
            )
            try:
                cases.append(Case(name, variant(whole, tables)))
            except InputError as error:
                raise InputError(f"With {name}, the network is not valid. {error.problems[0]}") from None
        solver.cheapest(cases, 1.0)
        table = pd.DataFrame([{column: step} | case.row() for step, case in zip(steps, cases, strict=True)])
        if table["cost"].isna().all():
            raise NoFeasiblePlan(f"No feasible plan was found at any {column} of {vary}. Try another range.")
        subject = vary + "".join(f", {key} {value}" for key, value in (where or {}).items())
        notes = [f"Each row is the cheapest plan at that {column} of {subject}."]
        notes[0] += " Unmet demand is expected units." * ("unmet" in table)
        own = [model_of(case.network).study_notes() for case in cases]
        notes += [note for note in own[0] if all(note in others for others in own)]
        notes += [BLANKS] * bool(table["cost"].isna().any()) + method_notes(table["method"].tolist())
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


def _edited(
    network: AnyNetwork, vary: str, step: float, scaling: bool, where: Mapping[str, str] | None
) -> dict[str, pd.DataFrame]:
    schema, tables = network.schema, network.tables
    settings = {name: column for name, column in schema["settings"].settings.items() if column.numeric}
    columns = [(t.name, c.name) for t in schema.values() for c in t.columns if c.numeric and c.use == "value"]
    if (setting := vary.removeprefix("settings.")) in settings:
        now = getattr(network.settings, setting, 0.0)
        if where:
            raise InputError(f"{vary} is a setting, and has no rows to choose from. Leave out where.")
        if scaling and not 0 < now < np.inf:
            raise InputError(f"The network sets no {setting} to multiply. Give values instead of factors.")
        most = 1.0 if settings[setting].kind == "share" else np.inf
        return with_setting(
            model_of(network).governed_by(setting), setting, min(now * step, most) if scaling else step
        )

    targets = [(table, column) for table, column in columns if vary in (column, f"{table}.{column}")]
    if not targets:
        example = next(table for table, column in columns if column == "capacity")
        known = [*settings, *(column for _, column in columns), *map(".".join, columns)]
        raise InputError(
            f"Cannot vary {vary!r}. Name a numeric setting such as budget, or a numeric column such as "
            f"{example}.capacity.{suggestion(vary, known)}"
        )
    changed = 0
    for name, column in targets:
        if name in tables:
            table = tables[name]
            rows = _matching(table, where or {}, tables.get("sites")) & (
                table[column].notna() | (not scaling)
            )
            most = 1.0 if schema[name][column].kind == "share" else np.inf
            table[column] = table[column].mask(
                rows, (table[column] * step).clip(upper=most) if scaling else step
            )
            changed += rows.sum()
    if not changed:
        remedy = "Check the names in where." if where else "Fill it in, or vary something else."
        raise InputError(f"No row{' that matches' if where else ''} has a {vary} to vary. {remedy}")
    return tables


def _matching(table: pd.DataFrame, where: Mapping[str, str], sites: pd.DataFrame | None) -> pd.Series:
    """The rows that have all these values. Any table with a site can be narrowed by its role."""
    if "site" in table and sites is not None:
        table = table.assign(role=table["site"].map(sites.set_index("site")["role"]))
    rows = pd.Series(True, table.index)
    for column, value in where.items():
        if column not in table:
            return rows & False
        numeric = pd.api.types.is_numeric_dtype(table[column])
        rows &= table[column] == (pd.to_numeric(value, errors="coerce") if numeric else str(value))
    return rows
