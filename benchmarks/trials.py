"""Runs `resilnet solve` on a table of trials, and judges each run, for `headline` and `fresh`."""

import argparse
import csv
import json
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatch
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import resilnet
from benchmarks import command
from benchmarks.command import header, row
from benchmarks.targets import FIGURES, KEEPING_TIME, KEEPING_TIME_FROM, Result, Target, cell


@dataclass(frozen=True)
class Trial:
    """A row of the table."""

    name: str
    network: Callable[[], str]  # makes the network, and returns what `resilnet solve` takes
    seconds: float
    targets: Sequence[Target] = ()
    seeds: int = 3
    reference: Callable[[], pd.DataFrame] | None = None
    best_cost: float = math.nan  # the best known, where there is no reference front
    cost_only: bool = False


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
    parser.add_argument(
        "--against", type=_clone, metavar="CLONE", help="follow each run with the same one by this clone"
    )


def _clone(text: str) -> Path:
    if not Path(text, "resilnet", "__main__.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a clone of resilnet")
    return Path(text)


def run_trials(trials: Sequence[Trial], options: argparse.Namespace) -> None:
    """Run the chosen trials one after another, and print a row for each as it ends."""
    trials = _chosen(trials, options.rows)
    seeds = {trial.name: options.seeds or range(trial.seeds) for trial in trials}
    minutes = sum(len(seeds[trial.name]) * (options.time or trial.seconds) for trial in trials) / 60
    clones = [None, options.against] if options.against else [None]
    runs = len(clones) * sum(map(len, seeds.values()))
    print(f"{runs} runs, whose limits add up to {len(clones) * minutes:.1f} minutes.")
    if options.list:
        header("Row", "`--time`", "Seeds", "Targets")
        for trial in trials:
            targets = "; ".join(map(str, trial.targets))
            row(trial.name, f"{options.time or trial.seconds:g}", len(seeds[trial.name]), targets)
        return
    file = options.csv or Path("build", f"benchmark-{datetime.now():%Y%m%d-%H%M%S}.csv")
    print(f"Each run is added to {file}. A figure is the median of the seeds, with the worst in brackets.")
    for clone in clones:
        command.compile_evaluator(clone)
    header("Row", "`--time`", "Seeds", *(figure.heading for figure in FIGURES.values()), "Missed")
    faults = 0
    for trial in trials:
        results: dict[Path | None, list[Result]] = {clone: [] for clone in clones}
        for seed, clone in product(seeds[trial.name], clones):
            results[clone].append(_run(trial, seed, options, clone))
            _append(file, results[clone][-1])
        for clone in clones:
            _print_row(trial, results[clone])
        faults += sum(result.faults for result in results[None])
    if faults:
        raise SystemExit(
            f"{faults} plans failed the recheck or beat a proof. See the column faults in {file}."
        )


def _chosen(trials: Sequence[Trial], patterns: list[str] | None) -> list[Trial]:
    for pattern in patterns or ():
        if not any(fnmatch(trial.name, pattern) for trial in trials):
            raise SystemExit(f"No row matches {pattern}. The rows are {', '.join(t.name for t in trials)}.")
    return [trial for trial in trials if any(fnmatch(trial.name, pattern) for pattern in patterns or ["*"])]


def _run(trial: Trial, seed: int, options: argparse.Namespace, clone: Path | None) -> Result:
    label = f"{trial.name}-by-{clone.resolve().name}" if clone else trial.name
    limit = options.time or trial.seconds
    arguments: list[object] = ["--time", limit, "--seed", seed]
    if trial.cost_only:
        arguments += ["--objectives", "cost"]
    for name in ("workers", "algorithm"):
        if getattr(options, name):
            arguments += [f"--{name}", getattr(options, name)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)) / f"{label}-seed-{seed}"
        measured = command.resilnet(
            "solve",
            trial.network(),
            *arguments,
            "--out",
            folder,
            statuses=(0, command.NO_FEASIBLE_PLAN),
            **command.environment_for(clone),
        )
        if measured.status == command.NO_FEASIBLE_PLAN:
            front, outcome = pd.DataFrame({"cost": []}), {}
        else:
            # Loading the whole run would swell this process, and so the next command's peak memory.
            front = pd.read_csv(folder / "front.csv")
            outcome = json.loads((folder / "run.json").read_text())["outcome"]
        size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    return Result(
        trial=label,
        seed=seed,
        limit=limit,
        evaluations=outcome.get("evaluations", math.nan),
        seconds=round(measured.seconds, 2),
        overrun=round(measured.seconds / limit - 1, 4),
        searching_share=round(outcome.get("search_seconds", math.nan) / limit, 4),
        megabytes=round(measured.megabytes),
        folder_megabytes=round(size / 1e6, 1),
        **judge(trial, front, outcome),
    )


def judge(trial: Trial, front: pd.DataFrame, outcome: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Result` that say how good a front is. Lacking a plan or a bound is worst."""
    cheapest = min(front["cost"], default=math.inf)
    bound = outcome.get("lower_bounds", {}).get("cost") or 0.0
    faults = outcome.get("failed_recheck", 0) + int(cheapest < bound * (1 - 1e-6))
    best_cost, coverage, ratio = trial.best_cost, math.nan, math.nan
    if trial.reference:
        reference = trial.reference()
        best_cost, coverage, ratio = reference["cost"].min(), 0.0, 0.0
        if len(front):
            comparison = resilnet.compare(front, reference)
            coverage, ratio = comparison.coverage, comparison.hypervolume_ratio
            faults += comparison.proven_beaten
    return {
        "coverage": coverage,
        "hypervolume_ratio": ratio,
        "cheapest": cheapest,
        "gap_to_best": cheapest / best_cost - 1,
        "gap_to_bound": 1 - bound / cheapest,
        "plans": len(front),
        "faults": faults,
    }


def _append(file: Path, result: Result) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a", newline="") as stream:
        csv.writer(stream).writerows([result] if stream.tell() else [Result._fields, result])


def _print_row(trial: Trial, results: Sequence[Result]) -> None:
    limit = results[0].limit
    targets = [*trial.targets, *(KEEPING_TIME if limit >= KEEPING_TIME_FROM else ())]
    missed = "; ".join(str(target) for target in targets if not target.is_met(results))
    cells = (cell(results, figure) for figure in FIGURES)
    row(f"`{results[0].trial}`", f"{limit:g}", len(results), *cells, missed or "none")
