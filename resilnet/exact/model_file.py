"""The MILP as an LP or MPS file, for any solver."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.core.objectives import MAXIMISED
from resilnet.errors import InputError
from resilnet.files import atomic_file, refuse_existing, writing
from resilnet.formulation.rules import Formulation
from resilnet.formulation.table import NO_SITE, ColumnFamily
from resilnet.network.records import SHARED

FORMATS = (".lp", ".mps")


def check_model_file(path: Path) -> None:
    """Refuse a name of no known format, or one that is taken."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell the format of {path}. End its name in {' or '.join(FORMATS)}.")
    refuse_existing(path)


def write_model_file(
    model: pyo.ConcreteModel, objectives: Sequence[str], path: Path, label: Callable[[Any], str] | None = None
) -> None:
    """Write a model that optimises the first objective. `label` names its variables and constraints.

    Each other objective is a variable, such as `total_impact`, that can be given a bound.
    """
    options: dict[str, Any] = {"labeler": label} if label else {"symbolic_solver_labels": True}
    for name in objectives[1:]:
        total = pyo.Var()
        model.add_component(f"total_{name}", total)
        model.add_component(f"define_{name}", pyo.Constraint(expr=total == model.component(name).expr))
    with writing(path), tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, f"model{path.suffix.lower()}")
        if draft.suffix == ".mps" and objectives[0] not in MAXIMISED:
            options["skip_objective_sense"] = True
        model.write(str(draft), io_options=options)
        with atomic_file(path) as file:
            file.write(draft.read_bytes())


def labeler(formulation: Formulation) -> Callable[[Any], str]:
    """Names such as flow(normal,1,P1,D1,rail,coil), in the characters that both formats allow."""
    labels, lanes, table = formulation.network.labels, formulation.network.lanes, formulation.table
    seen: Counter[str] = Counter()

    def lane(index: int) -> list[str]:
        ends = lanes.origin[index], lanes.destination[index]
        return [*(labels.sites[site] for site in ends), labels.routes[lanes.route[index]]]

    def level(site: int, choice: int) -> str:
        name, opens, closes = labels.described(site, choice)
        return (name + f" opens {opens}" * bool(opens) + f" closes {closes}" * bool(closes)).strip()

    def column(family: ColumnFamily, entry: int, choices: list[int]) -> list[str]:
        site, item = family.site[entry], family.item[entry]
        return [
            "" if site == NO_SITE else labels.sites[site],
            "" if item == SHARED else labels.items[item],
            labels.technologies[family.technology[entry]],
            *(level(site, choice) for choice in choices),
        ]

    def words(family: str, index: Any) -> list[str]:
        if family in ("open", "critical"):
            return [labels.sites[index]]
        if family == "choice":
            return [labels.sites[index[0]], level(*index)]
        if family in ("operating_cost", "deviation", "beyond"):
            return [labels.scenarios[index]]
        if family == "link":
            return lane(index)
        if family not in ("flow", "pair", "route", "source", *table.columns, *table.rows):
            return [] if index is None else list(map(str, np.ravel(index)))
        scenario, period, entry, *rest = index
        when = [labels.scenarios[scenario], str(period + labels.first_period)]
        if family in table.rows:
            cells = table.rows[family].cells
            if "entry" in cells:
                return [*when, str(entry)]
            return [*when, *(getattr(labels, f"{axis}s")[cells[axis][entry]] for axis in cells)]
        if family in table.columns:
            return [*when, *column(table.columns[family], entry, rest)]
        ends = lane(entry)[:2] if family in ("pair", "source") else lane(entry)
        return [*when, *ends, *(labels.items[item] for item in rest if item != SHARED)]

    def label(component: Any) -> str:
        family = component.parent_component().local_name
        parts = [
            re.sub(r"[^A-Za-z0-9_]", "_", word)[:30] for word in words(family, component.index()) if word
        ]
        name = f"{family}({','.join(parts)})" if parts else family
        seen[name] += 1
        return name if seen[name] == 1 else f"{name}_{seen[name]}"

    return label
