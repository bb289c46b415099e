"""The service floor of each scenario, and settings that override it for one run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from resilnet.errors import InputError, Problem
from resilnet.network.checks import Tables
from resilnet.network.records import Network, Settings, calm_scenarios
from resilnet.network.schema import SETTINGS, TABLES
from resilnet.tables.cells import as_text
from resilnet.tables.findings import announce, listed
from resilnet.tables.parsing import parse_value, with_rows


def service_floors(tables: Tables, settings: Settings, scenarios: Sequence[str]) -> np.ndarray:
    """[S]: the scenario's own floor or else the setting, raised to `calm_service` where nothing is hit."""
    own = tables["scenarios"].set_index("scenario")["min_service"].reindex(list(scenarios))
    floors = own.fillna(settings.min_service).to_numpy(float)
    return np.maximum(floors, settings.calm_service * calm_scenarios(tables, scenarios))


def with_service(
    network: Network, min_service: float | str | None = None, calm_service: float | str | None = None
) -> Network:
    """The network with these settings in its tables. Each is a share, or text such as "95%"."""
    shares = {}
    for name, given in {"min_service": min_service, "calm_service": calm_service}.items():
        if given is not None:
            try:
                shares[name] = float(parse_value(str(given), replace(SETTINGS[name], required=True)))
            except ValueError:
                raise InputError(
                    f"{name} is {given!r}. Give a share from 0 to 1, such as 0.95, or write 95%."
                ) from None
    if not shares:
        return network
    scenarios, warnings = network._tables["scenarios"], []
    if "min_service" in shares and len(own := scenarios["scenario"][scenarios["min_service"].notna()]):
        message = (
            f"the floor given for this run does not hold in {listed(own)}, where this column has its own."
        )
        warnings.append(Problem(message, "scenarios", column="min_service"))
    announce(warnings)
    settings = replace(network.settings, **shares)  # type: ignore[arg-type]
    tables = _with_settings(network._tables, shares)
    return replace(
        network,
        warnings=(*network.warnings, *warnings),
        settings=settings,
        min_service=service_floors(tables, settings, network.labels.scenarios),
        _tables=tables,
        _given=_with_settings(network._given, shares),
    )


def _with_settings(tables: Tables, values: Mapping[str, float]) -> Tables:
    kept = tables["settings"][~tables["settings"]["setting"].isin(values)]
    rows = pd.DataFrame({"setting": list(values), "value": list(map(as_text, values.values()))})
    return {**tables, "settings": with_rows(kept, rows, TABLES["settings"])}
