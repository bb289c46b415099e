"""A network's MILP, compiled and scaled, with the ways from a solution to a plan and back."""

import threading
from collections.abc import Sequence
from time import monotonic

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from resilnet.core.plan import ACTIVITY, DISCARDED, FLOW, PlanArrays, merged, records
from resilnet.evaluation.commitments import provisions_of, with_provisions
from resilnet.evaluation.transit import delayed_arrivals
from resilnet.exact.big_m import find_big_m
from resilnet.exact.milp import OutOfTime, build_model
from resilnet.exact.program import Program, compile_program
from resilnet.formulation.rules import Formulation
from resilnet.formulation.table import SUBTOTAL
from resilnet.network.axes import ALL_TIMES
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import CLOSED, SHARED, Network

UNITS_PER_NEED = 1024
"""The solver counts each item in a unit that makes one period's need about this many."""
NEGLIGIBLE = 2e-7
"""Quantities below this many of those units are the solver's rounding."""
SECONDS_PER_VARIABLE = 4e-5
"""Roughly what building and compiling take. It only saves starting on a model that cannot be ready."""


class CompiledMilp:
    """Raises OutOfTime if it cannot be ready by `deadline`, a value of `time.monotonic`, or `stop` is set."""

    def __init__(
        self,
        network: Network,
        objectives: Sequence[str],
        deadline: float = np.inf,
        stop: threading.Event | None = None,
    ) -> None:
        self.network = network
        # Compiling cannot be interrupted, and takes about as long as building.
        halfway = (monotonic() + deadline) / 2
        formulation = Formulation(network)
        self.families, self.big_m = formulation.table.columns, find_big_m(formulation, objectives)
        if monotonic() + SECONDS_PER_VARIABLE * len(self.big_m.shipments.most) > deadline:
            raise OutOfTime
        with PauseGC():  # collections would only walk the growing model again and again
            model = build_model(formulation, self.big_m, objectives, halfway, stop)
            program = compile_program(model, [model.component(name) for name in objectives])
        self.open_in = np.array([program.columns(by_site) for by_site in model.open_in])  # [T, N] columns
        self.cells: dict[str, np.ndarray] = {}  # each family of variables' indexes [axes, variables]
        self.columns: dict[str, np.ndarray] = {}
        for name in (*_DECISIONS, *self.families):
            variables = model.component(name)
            columns = program.columns(list(variables.values()))
            axes = np.size(next(iter(variables))) if len(variables) else _DECISIONS.get(name, 3)
            self.cells[name] = np.array(list(variables), dtype=int).reshape(-1, axes).T[:, columns >= 0]
            self.columns[name] = columns[columns >= 0]

        units, of_item = np.ones(len(program.variables)), formulation.unit / UNITS_PER_NEED
        of_column = formulation.table.column_units() / UNITS_PER_NEED
        for name, family in self.families.items():
            _, period, entry, *_ = self.cells[name]
            units[self.columns[name]] = of_column[family.number[period, entry]]
        units[self.columns["flow"]] = of_item[self.cells["flow"][3]]
        units[self.columns["order"]] = of_item[network.orders.item[self.cells["order"][1]]]
        units[self.columns["stocked"]] = of_item[network.safety_stock.item[self.cells["stocked"][0]]]
        for (_, _, entry), variable in getattr(model, "near_discarded", {}).items():
            units[program.columns([variable])] = of_item[self.families["discarded_arrivals"].item[entry]]
        if len(money := _columns(program, model, *_MONEY)):
            units[money] = _money_unit(program, units, money)
        units[_columns(program, model, "least_service")] = 1 / UNITS_PER_NEED
        self.program = program.rescaled(units)

    def plan(self, x: np.ndarray) -> PlanArrays:
        """The plan of a solution, without the solver's rounding errors."""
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
        activity = [
            self._activity(name, x) for name, family in self.families.items() if family.kind != SUBTOTAL
        ]
        plan = PlanArrays(design, flows, merged(np.concatenate(activity)))
        return (
            with_provisions(self.network, plan, self._provisions(x)) if self.network.has_provisions else plan
        )

    def _activity(self, name: str, x: np.ndarray) -> np.ndarray:
        family, ((scenario, period, entry, *_), quantity) = self.families[name], self._positive(name, x)
        return records(
            ACTIVITY,
            scenario=scenario,
            period=period,
            site=family.site[entry],
            item=family.item[entry],
            technology=family.technology[entry],
            kind=family.kind,
            quantity=quantity,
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
        real = x[columns] > NEGLIGIBLE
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
        first, pair = self.network.lanes.pairs()
        x[self.columns["pair"]] = np.logical_or.reduceat(used, first, axis=2)[..., pair][tuple(cells["pair"])]
        x[self.columns["route"]] = used[tuple(cells["route"])]
        x[self.columns["source"]] = self._sources_used(plan)
        x[self.columns["link"]] = used[:, :, cells["link"][0]].any(axis=ALL_TIMES)
        x[self.columns["critical"]] = critical[cells["critical"][0]]
        x[self.columns["option"]] = options[cells["option"][0]] == cells["option"][1]
        x[self.columns["turns_away"]] = self._discards_stock(plan)
        *when, place, level = cells["reinforce"]
        x[self.columns["reinforce"]] = reinforced[*when, place] & (
            self.network.sites.level[design[self.network.lasting.site[place]]] == level
        )
        return x

    def _discards_stock(self, plan: PlanArrays) -> np.ndarray:
        """In the cells of `turns_away`: whether more is discarded than arrives with a lead time."""
        if not len(self.columns["turns_away"]):
            return np.zeros(0, bool)
        beyond, rows = (
            -delayed_arrivals(self.network, plan),
            plan.activity[plan.activity["kind"] == DISCARDED],
        )
        beyond[rows["scenario"], rows["period"], rows["site"], rows["item"]] += rows["quantity"] * (1 - 1e-9)
        return np.asarray(beyond[tuple(self.cells["turns_away"])] > 0)

    def _sources_used(self, plan: PlanArrays) -> list[bool]:
        lanes, (scenario, period, lane, item) = self.network.lanes, self.cells["source"]
        shipped = set(plan.flows[["scenario", "period", "origin", "destination", "item"]].tolist())
        shipped |= {(*shipment[:-1], SHARED) for shipment in shipped}
        asked = np.column_stack([scenario, period, lanes.origin[lane], lanes.destination[lane], item])
        return [tuple(row) in shipped for row in asked.tolist()]


def _columns(program: Program, model: pyo.ConcreteModel, *families: str) -> np.ndarray:
    columns = program.columns([one for name in families for one in getattr(model, name, {}).values()])
    return columns[columns >= 0]


def _money_unit(program: Program, units: np.ndarray, money: np.ndarray) -> float:
    """About what a unit of a typical quantity adds to the rows in which the `money` variables stand."""
    quantity = ~program.integer
    quantity[money] = False
    rows = program.matrix[np.unique(program.matrix[:, money].nonzero()[0])]
    rates = np.abs(rows.data * units[rows.indices])[quantity[rows.indices]]
    return float(2.0 ** np.round(np.log2(np.median(rates[rates > 0])))) if rates.any() else 1.0


_DECISIONS = {
    "open": 1,
    "choice": 2,
    "pair": 3,
    "route": 3,
    "source": 4,
    "link": 1,
    "critical": 1,
    "flow": 4,
    "option": 2,
    "reinforce": 4,
    "turns_away": 4,
    "order": 3,
    "stocked": 1,
}
"""The variables of a plan that are not in the formulation's table, and how many indexes each has."""
_MONEY = ("operating_cost", "deviation", "dearest", "value_at_risk", "beyond")
