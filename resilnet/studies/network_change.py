"""A network with some of its settings or columns set to a value, or multiplied by it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from resilnet.errors import InputError
from resilnet.models import AnyNetwork, model_of
from resilnet.studies.cases import variant, with_setting
from resilnet.tables.findings import suggestion

Tables = dict[str, pd.DataFrame]
Target = tuple[str, str]
"""A table and a column, or "settings" and a setting."""

_MAKERS = ("transport", "hazards")
_READ_BY_MAKERS = {
    *(("settings", name) for name in ("periods", "max_scenarios", "hazard_seed")),
    ("sites", "latitude"),
    ("sites", "longitude"),
    ("lanes", "distance"),
}
_ONLY_IF_FILLED = {("lanes", "capacity"), ("lanes", "fixed_cost"), ("handling", "unit_cost")}
"""A bare name means these too only if the network uses them. Few who set `capacity` mean every lane."""


class NetworkChange:
    """Checks the names and rows at once, and then makes the network for any step."""

    def __init__(
        self, network: AnyNetwork, names: Sequence[str], scaling: bool, where: Mapping[str, str]
    ) -> None:
        self.network, self.scaling, self.where = network, scaling, where
        targets = list(dict.fromkeys(target for name in names for target in self._targets(name)))
        self.typed = [target for target in targets if self._is_typed(target)]
        self.made = [target for target in targets if not self._is_typed(target)]

    def at(self, step: float) -> AnyNetwork:
        """What lanes and scenarios are made from is changed first, and then what was made."""
        network = self.network
        if self.typed:
            network = variant(network, self._edited(network.given_tables, self.typed, step))
        if not self.made:
            return network
        tables = network.tables
        for table, name in self.made:
            if table == "settings":
                tables = model_of(variant(network, tables) if len(self.made) > 1 else network).governed_by(
                    name
                )
        edited = variant(network, self._edited(tables, self.made, step))
        if len(network._given.get("hazards", ())) and {"scenarios", "disruptions", "factors"}.isdisjoint(
            dict(self.made)
        ):
            return replace(edited, _given=network._given)  # the hazards still hold
        return edited

    def _is_typed(self, target: Target) -> bool:
        makes = any(len(self.network._given.get(name, ())) for name in _MAKERS)
        return makes and (target[0] in _MAKERS or target in _READ_BY_MAKERS)

    def _targets(self, name: str) -> list[Target]:
        network, schema = self.network, self.network.schema
        settings = [setting for setting, column in schema["settings"].settings.items() if column.numeric]
        if (setting := name.removeprefix("settings.")) in settings:
            if self.where:
                raise InputError(f"{name} is a setting, and has no rows to choose from. Leave out where.")
            if self.scaling and not 0 < getattr(network.settings, setting, 0.0) < np.inf:
                raise InputError(
                    f"The network sets no {setting} to multiply. Give values instead of factors."
                )
            return [("settings", setting)]
        columns = [
            (t.name, c.name) for t in schema.values() for c in t.columns if c.numeric and c.use == "value"
        ]
        named = [(table, column) for table, column in columns if name in (column, f"{table}.{column}")]
        if not named:
            example = next(table for table, column in columns if column == "capacity")
            known = [*settings, *(column for _, column in columns), *map(".".join, columns)]
            raise InputError(
                f"Cannot vary {name!r}. Name a numeric setting such as budget, or a numeric column such as "
                f"{example}.capacity.{suggestion(name, known)}"
            )
        if len(named) > 1:
            named = [one for one in named if one not in _ONLY_IF_FILLED or network.gives(".".join(one))]
        given, made = network.given_tables, network.tables
        found = [one for one in named if self._rows(given if self._is_typed(one) else made, one).any()]
        if not found:
            remedy = "Check the names in where." if self.where else "Fill it in, or vary something else."
            raise InputError(f"No row{' that matches' if self.where else ''} has a {name} to vary. {remedy}")
        # A figure that passes from `transport` or `hazards` into what they make must change only once.
        makers = [one for one in found if one[0] in _MAKERS]
        if makers and name == "probability":
            return makers
        return [one for one in found if one not in makers] or makers

    def _rows(self, tables: Tables, target: Target) -> pd.Series:
        """The rows to change. Any table with a site can be narrowed by its role."""
        if (table := tables.get(target[0])) is None:
            return pd.Series([], dtype=bool)
        rows = table[target[1]].notna() | (not self.scaling)
        if "site" in table and "sites" in tables:
            role = table["site"].map(tables["sites"].set_index("site")["role"])
            table = table.assign(
                role=table["role"].mask(table["role"] == "", role) if "role" in table else role
            )
        for column, value in self.where.items():
            if column not in table:
                return rows & False
            numeric = pd.api.types.is_numeric_dtype(table[column])
            rows &= table[column] == (pd.to_numeric(value, errors="coerce") if numeric else str(value))
        return rows

    def _edited(self, tables: Tables, targets: list[Target], step: float) -> Tables:
        schema = self.network.schema
        for name, column in targets:
            kind = (schema[name].settings[column] if name == "settings" else schema[name][column]).kind
            most = 1.0 if kind == "share" else np.inf
            if name == "settings":
                value = min(getattr(self.network.settings, column) * step, most) if self.scaling else step
                tables = with_setting(tables, column, value)
            elif name in tables:
                table, rows = tables[name], self._rows(tables, (name, column))
                values = (table[column] * step).clip(upper=most) if self.scaling else step
                table[column] = table[column].mask(rows, values)
        return tables
