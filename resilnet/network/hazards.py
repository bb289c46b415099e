"""Scenarios, disruptions and factors made from the `hazards` table."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilnet.network.cautious_outcomes import cautious_outcomes
from resilnet.network.checks import Tables, check_names, names
from resilnet.network.hazard_effects import Effects, read_effects
from resilnet.network.reduction import choose_outcomes
from resilnet.network.schema import FACTORS, TABLES
from resilnet.tables import size
from resilnet.tables.findings import Findings
from resilnet.tables.parsing import with_rows

CALM = "calm"
_PLACE = ["latitude", "longitude"]
_LONGEST_NAME = 80


@dataclass(frozen=True, eq=False)
class Hazards:
    """The H hazards that can strike and have an effect, and the tables that they came with.

    An outcome is a boolean row [H] that says which of them strike.
    """

    names: np.ndarray  # [H]
    probability: np.ndarray  # [H]
    effects: Effects
    named: np.ndarray  # the outcomes whose scenarios other tables name
    seed: int

    def __len__(self) -> int:
        return len(self.names)

    def hitting(self, sites: Collection[str]) -> np.ndarray:
        """[H] bool: the hazards that can change what these sites do."""
        if len(self.named):
            return np.ones(len(self), bool)
        return self.effects.felt[:, np.isin(self.effects.sites, list(sites))].any(axis=1) | (
            self.probability == 1
        )

    def choose(
        self, count: int, wanted: np.ndarray | None = None, focus: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Outcomes and their probabilities as from `choose_outcomes`: calm first, then the likeliest."""
        unsure = self.probability < 1
        chosen, weights = choose_outcomes(
            self.probability[unsure],
            count,
            self.seed,
            wanted=(self.named if wanted is None else np.vstack([self.named, wanted]))[:, unsure],
            focus=None if focus is None else focus[unsure],
        )
        return self._in_order(chosen, weights)

    def choose_cautiously(self, own: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Likewise, as from `cautious_outcomes`."""
        unsure = self.probability < 1
        return self._in_order(*cautious_outcomes(self.probability[unsure], own[unsure], count, self.seed))

    def _in_order(self, chosen: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outcomes = np.ones((len(chosen), len(self)), bool)
        outcomes[:, self.probability < 1] = chosen
        order = np.lexsort((-weights.round(12), outcomes.any(axis=1)))
        return outcomes[order], weights[order]

    def tables(self, outcomes: np.ndarray, weights: np.ndarray, like: Tables) -> dict[str, pd.DataFrame]:
        """The tables that hazards make, for these outcomes and with the columns of those in `like`."""
        titles, count = _titles(self.names, outcomes), 0
        parts = {"scenarios": [pd.DataFrame({"scenario": titles})], "disruptions": [], "factors": []}
        parts["scenarios"][0]["probability"] = [float(f"{weight:.12g}") for weight in weights]
        for title, outcome in zip(titles, outcomes, strict=True):
            for name, rows in self.effects.rows(outcome).items():
                parts[name].append(rows.assign(scenario=title))
                size.require(size.ROWS, count := count + len(rows), "Use fewer hazards.", "hazards")
        return {
            name: with_rows(like[name][:0], pd.concat(rows or [pd.DataFrame()]), TABLES[name])
            for name, rows in parts.items()
        }


def make_scenarios(
    tables: Tables, periods: int, most: int, seed: int, findings: Findings
) -> dict[str, pd.DataFrame] | None:
    """The tables `scenarios`, `disruptions` and `factors`, or None if the hazards have errors."""
    errors = len(findings.errors)
    _check(tables, periods, findings)
    if len(findings.errors) > errors:
        return None
    hazards = read_hazards(tables, periods, seed, findings)
    outcomes, weights = hazards.choose(most)
    if len(outcomes) > most:
        findings.warn(
            f"{len(outcomes)} scenarios were made, since max_scenarios, {most}, is too few for each of "
            f"{len(hazards)} hazards to keep its probability. Set it to {len(outcomes)} or more.",
            "hazards",
        )
    _warn_of_rows_for_one_combination(hazards, tables, findings)
    return hazards.tables(outcomes, weights, tables)


def _warn_of_rows_for_one_combination(hazards: Hazards, tables: Tables, findings: Findings) -> None:
    """A row for the scenario `tariff` does not apply in `tariff + strike`."""
    chance = hazards.probability
    titles = np.array([" + ".join(hazards.names[outcome]) for outcome in hazards.named], object)
    exactly = np.where(hazards.named, chance, 1 - chance).prod(axis=1)
    for name, table in tables.items():
        if "scenario" not in table or not len(titles):
            continue
        in_table = np.isin(titles, table["scenario"].unique())
        for title, outcome in zip(titles[in_table], hazards.named[in_table], strict=True):
            applies = exactly[in_table & hazards.named[:, outcome].all(axis=1)].sum()
            if title and applies < (strikes := chance[outcome].prod()) * (1 - 1e-9):
                message = (
                    f"this row holds only where {title!r} strikes with no other hazard. So it applies with a "
                    f"probability of {100 * applies:.3g}%, and not {100 * strikes:.3g}%. Repeat it for each "
                    "combination that `check` lists."
                )
                findings.warn(message, name, table.index[table["scenario"] == title][0], "scenario")


def read_hazards(tables: Tables, periods: int, seed: int, findings: Findings) -> Hazards:
    """From tables whose `hazards` have no errors."""
    rows, sites = tables["hazards"], tables["sites"].sort_values("site")
    chance = rows.groupby("hazard")["probability"].max()
    size.require(size.HAZARDS, len(chance), "Merge the small ones.", "hazards")
    effects = read_effects(rows, list(chance.index), sites, periods, findings)
    matters = effects.felt.any(axis=1) & (chance.to_numpy() > 0)
    kept = chance.index.to_numpy()[matters]
    return Hazards(kept, chance.to_numpy()[matters], effects.of(matters), _named(tables, kept), seed)


def _named(tables: Tables, names: np.ndarray) -> np.ndarray:
    """The outcomes of the scenarios that rows of other tables name."""
    titles = {title for table in tables.values() if "scenario" in table for title in table["scenario"]}
    outcomes = []
    for title in sorted(titles - {""}):
        outcome = np.array([f" + {name} + " in f" + {title} + " for name in names], bool)
        if (" + ".join(names[outcome]) or CALM) == title:
            outcomes.append(outcome)
    return np.array(outcomes, bool).reshape(len(outcomes), len(names))


def _check(tables: Tables, periods: int, findings: Findings) -> None:
    rows, sites = tables["hazards"], tables["sites"]
    for other in ("scenarios", "disruptions", "factors"):
        if len(tables[other]):
            message = (
                "hazards makes this table, so it must be empty. Remove one of the two, or write the hazards "
                "out as scenarios with `resilnet convert --expand` and edit those."
            )
            findings.error(message, other)
    check_names(rows, "hazards", TABLES["hazards"]["site"], list(sites["site"]), findings)
    check_names(rows, "hazards", TABLES["hazards"]["item"], names(tables)["item"], findings)
    for name, given in rows.groupby("hazard")["probability"]:
        if given.nunique() != 1:
            fault = (
                "has no probability. Give one" if given.isna().all() else "has two probabilities. Keep one"
            )
            findings.error(f"{name!r} {fault}.", "hazards", given.index[-1], "probability")
    by_site, by_place = rows["site"] != "", rows[_PLACE].notna().all(axis=1)
    unplaced = sites["site"][sites[_PLACE].isna().any(axis=1)]
    faults = (
        (~by_site & ~by_place, "site", "give a site, or a latitude, a longitude and a radius."),
        (by_site & rows[_PLACE].notna().any(axis=1), "site", "give a site or coordinates, not both."),
        (by_place & ~by_site & rows["radius"].isna(), "radius", "this cell is blank. Give the radius in km."),
        (
            (rows["role"] != "") & rows["radius"].isna(),
            "role",
            "a role needs a radius. Give one, or clear this.",
        ),
        (
            rows["site"].isin(unplaced) & rows["radius"].notna(),
            "site",
            "give this site coordinates in sites.",
        ),
        (
            rows[["loss", *FACTORS]].isna().all(axis=1),
            "loss",
            f"the row does nothing. Give a loss, or one of {', '.join(FACTORS)}.",
        ),
        (rows["start"] > periods, "start", f"the last period is {periods}. Start earlier, or raise periods."),
    )
    for broken, column, message in faults:
        for row in rows.index[broken]:
            findings.error(message, "hazards", row, column)


def _titles(names: np.ndarray, outcomes: np.ndarray) -> list[str]:
    titles: list[str] = []
    seen = Counter[str]()
    for outcome in outcomes:
        title = " + ".join(names[outcome]) or CALM
        if len(title) > _LONGEST_NAME and outcome.sum() > 2:
            title = f"{names[outcome][0]} + {outcome.sum() - 1} others"
        base = title
        while title in titles:
            seen[base] += 1
            title = f"{base} ({seen[base] + 1})"
        titles.append(title)
    return titles
