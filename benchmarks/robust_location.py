"""The location model on Daskin's cities and on oil-storage: the figures of docs/benchmarks.md.

python -m benchmarks.robust_location PUBLIC [--parts checks optima gaps tight]

Each job uses one core, and --jobs of them run side by side. Times are those of the API call.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks import daskin
from resilnet import NoFeasiblePlan, Run, load_network, solve, solve_exact
from resilnet.location.draws import RangeDraws
from resilnet.location.network import LocationNetwork
from resilnet.results.run import plan_arrays
from resilnet.studies.cases import variant, with_setting

OIL = 31
SIZES = (21, 32, 49, OIL, 88, 150)
SEARCH_SECONDS, PROOF_SECONDS = 60, 120
STAGNATION = 15_000
CLOSE = 1e-6


class Problem(NamedTuple):
    folder: Path
    size: int
    settings: tuple[tuple[str, float], ...] = ()
    cost_divisor: float = 10

    def network(self) -> LocationNetwork:
        if self.size != OIL:
            return load_network(
                daskin.tables(self.folder, self.size, self.cost_divisor, **dict(self.settings))
            )
        network = load_network("oil-storage")
        for name, value in self.settings:
            network = variant(network, with_setting(network.tables, name, value))
        return network

    def having(self, **settings: float) -> "Problem":
        return self._replace(settings=self.settings + tuple(settings.items()))

    def cells(self) -> list[object]:
        name = "`oil-storage`" if self.size == OIL else f"{self.size} cities"
        return [name, dict(self.settings).get("conservatism", 0)]


class Result(NamedTuple):
    cost: float
    bound: float
    seconds: float
    infeasible_draws: int = 0

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.cost, 0.0)

    @property
    def proven(self) -> bool:
        return self.gap <= CLOSE


def timed(call: Callable[[], Run]) -> Result:
    began = time.monotonic()
    try:
        run = call()
    except NoFeasiblePlan:
        return Result(float("inf"), 0.0, time.monotonic() - began)
    seconds, cost = time.monotonic() - began, float(run.front["cost"][0])
    if run.info["command"] == "solve":  # when it first had its best plan
        seconds = float(run.history["seconds"][run.history["cost"].idxmin()])
    draws = RangeDraws(run.network, 1000, 0).meet(plan_arrays(run, 1))
    bound = run.info["outcome"].get("lower_bounds", {}).get("cost", 0.0)
    return Result(cost, bound, seconds, int(draws["infeasible"].sum()))


def exact(problem: Problem, method: str, seconds: float = PROOF_SECONDS) -> Result:
    network = problem.network()
    return timed(lambda: solve_exact(network, objectives="cost", method=method, time=seconds, workers=1))


def search(problem: Problem) -> Result:
    network = problem.network()
    limits = {"time": SEARCH_SECONDS, "stagnation": STAGNATION}
    return timed(lambda: solve(network, objectives="cost", workers=1, **limits))


def show(title: str, headings: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"\n{title}\n\n| {headings} |\n|" + "---|" * len(headings.split("|")), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def money(value: float) -> str:
    return f"{value:,.1f}" if value < float("inf") else "no plan"


def checks(pool: Executor, folder: Path) -> bool:
    """The cross-checks, cost against each budget of uncertainty, and the draws at full conservatism."""
    crosses = {43_779: Problem(folder, 21), 445_027: Problem(folder, 21, cost_divisor=1)}
    found = {known: pool.submit(exact, problem, "milp") for known, problem in crosses.items()}
    rows = [(f"{known:,}", money(job.result().cost), job.result().proven) for known, job in found.items()]
    show("The nominal 21-city optima", "Known | MILP | Proven", rows)
    sound = all(abs(job.result().cost - known) < 1 and job.result().proven for known, job in found.items())

    # Each budget is raised in turn, on top of those before it.
    path = [
        {},
        {"demand_budget": 1.5},
        {"demand_budget": 5},
        {"probability_budget": 1.5},
        {"loss_budget": 0.5},
    ]
    path += [{"conservatism": 1}]
    jobs: dict[int, list[Future[Result]]] = {}
    for size in SIZES:
        problem = Problem(folder, size)
        for change in path:
            problem = problem.having(**change)
            jobs.setdefault(size, []).append(pool.submit(exact, problem, "lagrangian", 20))
    rows = []
    for size, started in jobs.items():
        results = [job.result() for job in started]
        sound &= all(later.cost >= earlier.cost * (1 - CLOSE) for earlier, later in pairwise(results))
        sound &= not results[-1].infeasible_draws
        costs = [money(result.cost) + "*" * (not result.proven) for result in results]
        draws = (f"{result.infeasible_draws:,}" for result in (results[0], results[-1]))
        rows.append((Problem(folder, size).cells()[0], *costs, *draws))
    steps = " | ".join(f"`{name}` {value}" for change in path for name, value in change.items())
    title = "Cost as the budgets rise (* not proven), and infeasible draws of 3,000"
    show(title, f"Network | Nominal | {steps} | Infeasible, nominal | Infeasible, at 1", rows)
    return sound


def compare(pool: Executor, title: str, problems: list[Problem], seconds: float) -> bool:
    """Both exact methods, and the search. No bound may be above any plan."""
    jobs = [
        [pool.submit(exact, problem, method, seconds) for method in ("lagrangian", "milp")]
        + [pool.submit(search, problem)]
        for problem in problems
    ]
    sound, rows = True, []
    for problem, started in zip(problems, jobs, strict=True):
        results = [job.result() for job in started]
        sound &= max(result.bound for result in results) <= min(result.cost for result in results) * (
            1 + CLOSE
        )
        lagrangian, milp, searched = results
        row = [*problem.cells(), money(lagrangian.bound)]
        for result in (lagrangian, milp):
            row += [
                money(result.cost),
                "proven" if result.proven else f"{result.gap:.3%}",
                f"{result.seconds:.1f}",
            ]
        above = searched.cost / min(lagrangian.cost, milp.cost) - 1
        rows.append([*row, f"{above:z.3%}", f"{searched.seconds:.1f}"])
    headings = "Network | Conservatism | Lagrangian bound | Its plan | Gap | s | HiGHS plan | Gap | s"
    show(title, headings + " | Search, above the best | Found at s", rows)
    return sound


def optima(pool: Executor, folder: Path) -> bool:
    problems = [Problem(folder, size).having(conservatism=level) for size in SIZES[:4] for level in (0, 0.2)]
    return compare(pool, "The smaller networks", problems, SEARCH_SECONDS)


def gaps(pool: Executor, folder: Path) -> bool:
    problems = [Problem(folder, size).having(conservatism=level) for size in SIZES[4:] for level in (0, 0.2)]
    return compare(pool, "88 and 150 cities", problems, PROOF_SECONDS)


def tight(pool: Executor, folder: Path) -> bool:
    """Budgets of 200,000, 300,000 and 500,000. Few sites open, and capacities and cover bind."""
    problems = [
        Problem(folder, size, cost_divisor=1).having(budget=budget, conservatism=0.2)
        for size, budget in ((21, 200_000), (88, 300_000), (150, 500_000))
    ]
    return compare(pool, "Undivided fixed costs", problems, PROOF_SECONDS)


def main() -> None:
    parts = {part.__name__: part for part in (checks, optima, gaps, tight)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("public", type=Path, help="the folder of public sets")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    folder = arguments.public / "daskin"
    exact(Problem(folder, 21), "lagrangian")  # compiles the kernels
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        sound = [parts[name](pool, folder) for name in arguments.parts]
    if not all(sound):
        raise SystemExit("A check failed: a cross-check, a falling cost, an infeasible draw or a bound.")


if __name__ == "__main__":
    main()
