"""Runs `resilnet solve` on a table of trials, and judges each run, for `headline` and `fresh`."""

import argparse
import csv
import json
import math
import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import resilnet
from benchmarks import command
from benchmarks.command import header, row, spread


@dataclass(frozen=True)
class Trial:
    """A row of the table.

    It is judged by its coverage of `reference` if it has one. Otherwise it is judged by its cheapest plan's
    gap to `best_cost`, or without that to the lower bound that the run itself proves.
    """

    name: str
    network: Callable[[], str]  # makes the network, and returns what `resilnet solve` takes
    seconds: float
    seeds: int
    target: float | None = None  # the least coverage, or the largest gap
    reference: Callable[[], pd.DataFrame] | None = None
    best_cost: float | None = None
    cost_only: bool = False
    most_megabytes: float = math.inf

    @property
    def measure(self) -> str:
        return "coverage" if self.reference else "gap to best" if self.best_cost else "gap to bound"


class Result(NamedTuple):
    """A line of the CSV file. A figure that the run did not give is NaN."""

    trial: str
    seed: int
    limit: float
    measure: str
    value: float
    cheapest: float
    plans: int
    evaluations: float
    seconds: float
    searching_share: float  # of the limit
    megabytes: float
    faults: int  # plans that failed the recheck, and proven points that were beaten


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", nargs="+", metavar="NAME", help="the rows to run; 'yang-*' is a pattern")
    parser.add_argument("--list", action="store_true", help="list the rows, and run nothing")
    parser.add_argument("--seeds", nargs="+", type=int, metavar="N", help="in place of each row's 0, 1, ...")
    parser.add_argument("--time", type=float, metavar="S", help="in place of each row's limit")
    parser.add_argument("--workers", type=int, metavar="N", help="passed on to solve")
    parser.add_argument("--algorithm", metavar="NAME", help="passed on to solve")
    parser.add_argument(
        "--csv", type=Path, help="the file to add the results to; by default a new one in build/"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the run folders here")


def run_trials(trials: Sequence[Trial], options: argparse.Namespace) -> None:
    """Run the chosen trials one after another, and print a row for each as it ends."""
    trials = _chosen(trials, options.rows)
    seeds = {trial.name: options.seeds or range(trial.seeds) for trial in trials}
    minutes = sum(len(seeds[trial.name]) * (options.time or trial.seconds) for trial in trials) / 60
    print(f"{sum(map(len, seeds.values()))} runs, whose limits add up to {minutes:.1f} minutes.")
    if options.list:
        header("Row", "`--time`", "Seeds", "Measure", "Target")
        for trial in trials:
            row(
                trial.name,
                f"{options.time or trial.seconds:g}",
                len(seeds[trial.name]),
                trial.measure,
                _target(trial),
            )
        return
    file = options.csv or Path("build", f"benchmark-{datetime.now():%Y%m%d-%H%M%S}.csv")
    print(f"Each run is added to {file}. A figure is the median of the seeds, with the worst in brackets.")
    command.compile_evaluator()
    header(
        "Row", "`--time`", "Seeds", "Measure", "Result", "Target", "Met", "Searching", "Seconds", "Peak MB"
    )
    faults = 0
    for trial in trials:
        results = []
        for seed in seeds[trial.name]:
            results.append(_run(trial, seed, options))
            _append(file, results[-1])
        _print_row(trial, results)
        faults += sum(result.faults for result in results)
    if faults:
        raise SystemExit(
            f"{faults} plans failed the recheck or beat a proof. See the column faults in {file}."
        )


def _chosen(trials: Sequence[Trial], patterns: list[str] | None) -> list[Trial]:
    for pattern in patterns or ():
        if not any(fnmatch(trial.name, pattern) for trial in trials):
            raise SystemExit(f"No row matches {pattern}. The rows are {', '.join(t.name for t in trials)}.")
    return [trial for trial in trials if any(fnmatch(trial.name, pattern) for pattern in patterns or ["*"])]


def _run(trial: Trial, seed: int, options: argparse.Namespace) -> Result:
    limit = options.time or trial.seconds
    arguments: list[object] = ["--time", limit, "--seed", seed]
    if trial.cost_only:
        arguments += ["--objectives", "cost"]
    for name in ("workers", "algorithm"):
        if getattr(options, name):
            arguments += [f"--{name}", getattr(options, name)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)) / f"{trial.name}-seed-{seed}"
        measured = command.resilnet(
            "solve", trial.network(), *arguments, "--out", folder, statuses=(0, command.NO_FEASIBLE_PLAN)
        )
        if measured.status == command.NO_FEASIBLE_PLAN:
            front, outcome = pd.DataFrame({"cost": []}), {}
        else:
            # Loading the whole run would swell this process, and so the next command's peak memory.
            front = pd.read_csv(folder / "front.csv")
            outcome = json.loads((folder / "run.json").read_text())["outcome"]
    value, proofs_beaten = judge(trial, front, outcome)
    return Result(
        trial=trial.name,
        seed=seed,
        limit=limit,
        measure=trial.measure,
        value=value,
        cheapest=front["cost"].min(),
        plans=len(front),
        evaluations=outcome.get("evaluations", math.nan),
        seconds=round(measured.seconds, 2),
        searching_share=round(outcome.get("search_seconds", math.nan) / limit, 4),
        megabytes=round(measured.megabytes),
        faults=outcome.get("failed_recheck", 0) + proofs_beaten,
    )


def judge(trial: Trial, front: pd.DataFrame, outcome: dict[str, Any]) -> tuple[float, int]:
    """The trial's measure, and how many proofs the front contradicts. Lacking a plan or bound is worst."""
    if front.empty:
        return 0.0 if trial.reference else math.inf, 0
    if trial.reference:
        comparison = resilnet.compare(front, trial.reference())
        return comparison.coverage, comparison.proven_beaten
    cheapest, bound = front["cost"].min(), outcome.get("lower_bounds", {}).get("cost") or 0.0
    gap = cheapest / trial.best_cost - 1 if trial.best_cost else 1 - bound / cheapest
    return gap, int(cheapest < bound * (1 - 1e-6))


def meets_target(trial: Trial, results: Sequence[Result]) -> bool:
    """Whether the median meets the target, with every run within the memory allowed."""
    median = statistics.median(result.value for result in results)
    good = median >= trial.target if trial.reference else median <= trial.target
    return good and all(result.megabytes < trial.most_megabytes for result in results)


def _append(file: Path, result: Result) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a", newline="") as stream:
        csv.writer(stream).writerows([result] if stream.tell() else [Result._fields, result])


def _target(trial: Trial) -> str:
    if trial.target is None:
        return ""
    memory = f", under {trial.most_megabytes:,.0f} MB" if trial.most_megabytes < math.inf else ""
    return (f"{trial.target:.2f}" if trial.reference else f"{trial.target:.1%}") + memory


def _print_row(trial: Trial, results: Sequence[Result]) -> None:
    table = pd.DataFrame(results)
    row(
        f"`{trial.name}`",
        f"{results[0].limit:g}",
        len(results),
        trial.measure,
        spread(table["value"], ".4f") if trial.reference else spread(table["value"], "z.2%", max),
        _target(trial),
        "" if trial.target is None else "yes" if meets_target(trial, results) else "no",
        spread(table["searching_share"], ".0%"),
        spread(table["seconds"], ".0f", max),
        spread(table["megabytes"], ",.0f", max),
    )
