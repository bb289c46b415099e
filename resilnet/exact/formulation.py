"""A network's MILP, compiled and scaled, with the ways from a solution to a plan and back."""

from collections.abc import Sequence
from time import monotonic

import numpy as np
from pyomo.common.gc_manager import PauseGC

from resilnet.evaluation.commitments import provisions_of, with_provisions
from resilnet.exact.big_m import find_big_m
from resilnet.exact.milp import OutOfTime, build_model
from resilnet.exact.program import compile_program
from resilnet.exact.variants import pairs
from resilnet.model.plan import (
    ACTIVITY,
    FLOW,
    LOST,
    PRODUCTION,
    RESERVE,
    SAFETY,
    STOCK,
    SUPPLY,
    PlanArrays,
    records,
)
from resilnet.network.model import CLOSED, Network
from resilnet.network.provisions.model import Provisions
from resilnet.network.reachability import peak_flow, peak_need

UNITS_PER_NEED = 1024
"""The solver counts each item in a unit that makes one period's need about this many."""
DUST = 2e-7
"""Quantities below this many of those units are the solver's rounding."""
SECONDS_PER_VARIABLE = 4e-5
"""Roughly what building and compiling take. It only saves starting on a model that cannot be ready."""


class Formulation:
    """Raises OutOfTime if it cannot be ready by `deadline`, a value of `time.monotonic`."""

    def __init__(
        self, network: Network, objectives: Sequence[str], deadline: float = np.inf, gated: bool = True
    ) -> None:
        self.network = network
        # Compiling cannot be interrupted, and takes about as long as building.
        halfway = (monotonic() + deadline) / 2
        self.big_m = find_big_m(network, objectives)
        if monotonic() + SECONDS_PER_VARIABLE * len(self.big_m.flow) > deadline:
            raise OutOfTime
        with PauseGC():  # collections would only walk the growing model again and again
            model = build_model(network, self.big_m, objectives, halfway, gated)
            program = compile_program(model, [model.component(name) for name in objectives])
        self.cells: dict[str, np.ndarray] = {}  # each family of variables' indexes [axes, variables]
        self.columns: dict[str, np.ndarray] = {}
        for name, axes in _AXES.items():
            family = getattr(model, name, {})
            columns = program.columns(list(family.values()))
            self.cells[name] = np.array(list(family), dtype=int).reshape(-1, axes).T[:, columns >= 0]
            self.columns[name] = columns[columns >= 0]
        self.tables = {
            "supply": (SUPPLY, network.supply),
            "made": (PRODUCTION, network.production),
            "drawn": (RESERVE, network.reserves),
            "stock": (STOCK, network.storage),
            "released": (SAFETY, network.safety_stock),
            "lost": (LOST, network.demand),
        }

        need = peak_need(network)
        need = np.where(need > 0, need, peak_flow(network))
        unit = 2.0 ** np.round(np.log2(np.where(need > 0, need, 1.0) / UNITS_PER_NEED))
        units = np.ones(len(program.variables))
        units[self.columns["flow"]] = unit[self.cells["flow"][3]]
        for name, (_, table) in self.tables.items():
            units[self.columns[name]] = unit[table.item[self.cells[name][2]]]  # type: ignore[attr-defined]
        for name, axis, items in (
            ("order", 1, network.orders.item),
            ("excess", 2, network.orders.item),
            ("stocked", 0, network.safety_stock.item),
        ):
            units[self.columns[name]] = unit[items[self.cells[name][axis]]]
        money = np.r_[self.columns["operating_cost"], self.columns["deviation"]]
        rates = np.abs(program.objectives[0] * units)[~program.integer]
        if len(money) and rates.any():
            units[money] = 2.0 ** np.round(np.log2(np.median(rates[rates > 0])))
        self.program = program.rescaled(units)

    def plan(self, x: np.ndarray) -> PlanArrays:
        """The plan of a solution, without the solver's dust."""
        lanes = self.network.lanes
        design = np.full(self.network.shape[2], CLOSED)
        site, choice = self.cells["choice"][:, x[self.columns["choice"]] > 0.5]
        design[site] = choice
        (scenario, period, lane, item), quantity = self._positive("flow", x)
        ends = {
            "origin": lanes.origin[lane],
            "destination": lanes.destination[lane],
            "route": lanes.route[lane],
        }
        flows = records(FLOW, scenario=scenario, period=period, item=item, quantity=quantity, **ends)
        activity = []
        for name, (kind, table) in self.tables.items():
            (scenario, period, entry, *_), quantity = self._positive(name, x)
            if kind == SUPPLY:
                quantity = quantity * self.network.supply.usable[scenario, period, entry]
            keys = {
                key: getattr(table, key)[entry]
                for key in ("site", "item", "technology")
                if hasattr(table, key)
            }
            activity.append(
                records(ACTIVITY, scenario=scenario, period=period, kind=kind, quantity=quantity, **keys)
            )
        plan = PlanArrays(design, flows, np.concatenate(activity))
        return (
            with_provisions(self.network, plan, self._provisions(x)) if self.network.has_provisions else plan
        )

    def _provisions(self, x: np.ndarray) -> Provisions:
        options, orders, stock, reinforced = provisions = self.network.no_provisions()
        option, alternative = self.cells["option"][:, x[self.columns["option"]] > 0.5]
        options[option] = alternative
        (period, entry, _), quantity = self._positive("order", x)
        np.add.at(orders, (period, entry), quantity)
        (entry,), quantity = self._positive("stocked", x)
        stock[entry] = quantity
        reinforced[tuple(self.cells["reinforce"][:3, x[self.columns["reinforce"]] > 0.5])] = True
        return provisions

    def _positive(self, name: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns = self.columns[name]
        real = x[columns] > DUST
        return self.cells[name][:, real], (x[columns] * self.program.units[columns])[real]

    def structure(self, plan: PlanArrays, lanes: np.ndarray, critical_sites: Sequence[str]) -> np.ndarray:
        """A solution's integers, from a plan, the lanes [S, T, L] it may use and its critical sites."""
        design, (options, _, _, reinforced) = plan.design, provisions_of(self.network, plan)[0]
        critical = np.array([site in critical_sites for site in self.network.labels.sites])
        scenario, period, lane = np.nonzero(lanes)
        used = np.zeros_like(lanes)
        used[scenario, period, self.big_m.stand_in[scenario, period, lane]] = True
        cells = self.cells
        x = np.zeros(len(self.program.variables))
        x[self.columns["open"]] = design[cells["open"][0]] != CLOSED
        x[self.columns["choice"]] = design[cells["choice"][0]] == cells["choice"][1]
        first, pair = pairs(self.network.lanes)
        x[self.columns["pair"]] = np.logical_or.reduceat(used, first, axis=2)[..., pair][tuple(cells["pair"])]
        x[self.columns["route"]] = used[tuple(cells["route"])]
        x[self.columns["link"]] = used[:, :, cells["link"][0]].any(axis=(0, 1))
        x[self.columns["critical"]] = critical[cells["critical"][0]]
        x[self.columns["option"]] = options[cells["option"][0]] == cells["option"][1]
        *when, place, choice = cells["reinforce"]
        x[self.columns["reinforce"]] = reinforced[*when, place] & (
            design[self.network.lasting.site[place]] == choice
        )
        return x


_AXES = {
    "open": 1,
    "choice": 2,
    "pair": 3,
    "route": 3,
    "link": 1,
    "critical": 1,
    "flow": 4,
    "supply": 3,
    "made": 3,
    "drawn": 4,
    "stock": 3,
    "lost": 3,
    "option": 2,
    "reinforce": 4,
    "order": 3,
    "excess": 3,
    "stocked": 1,
    "released": 3,
    "operating_cost": 1,
    "deviation": 1,
}
