"""How close one front is to a reference front."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import moocore
import numpy as np
import pandas as pd

from resilnet.core.objectives import EVERY_OBJECTIVE, OPTIONAL_OBJECTIVES, minimised, signs
from resilnet.errors import InputError
from resilnet.indicators import coverage, hypervolume_ratio, non_dominated, scaled
from resilnet.models import AnyNetwork
from resilnet.results.folder import load_run
from resilnet.results.run import Run

FrontSource = Run | pd.DataFrame | str | PathLike[str]

MATCH = 1e-5
"""The relative difference within which two values are the same: the accuracy of a proven point."""


@dataclass(frozen=True, eq=False)
class NamedFront:
    name: str
    table: pd.DataFrame  # the objectives that it trades off, and `proven`
    network: AnyNetwork | None  # None for a bare table
    spare: tuple[str, ...] = ()  # further columns of `table`, which count if the other front trades them off

    @property
    def objectives(self) -> list[str]:
        return [name for name in EVERY_OBJECTIVE if name in self.table and name not in self.spare]


@dataclass(frozen=True)
class Comparison:
    """A front against a reference. Distances are on the scale on which the reference spans 0 to 1.

    Attributes:
        objectives: Those on which the two were compared.
        points: How many non-dominated points the front has on them.
        reference_points: How many the reference has.
        hypervolume_ratio: The front's hypervolume over the reference's.
        igd_plus: The mean distance by which a reference point is missed.
        additive_epsilon: The shift after which the front covers every reference point.
        matched_share: The share of the reference's points that the front reaches or betters.
        proven_beaten: How many proven reference points the front undercuts, which no feasible plan can.
        best: The front's best value of each objective.
        reference_best: The reference's.
        best_gap: Best minus the reference's best, as a share of the latter. None if only that is 0.
        coverage: The share of the reference's hypervolume that the front also covers.
    """

    objectives: list[str]
    points: int
    reference_points: int
    hypervolume_ratio: float
    igd_plus: float
    additive_epsilon: float
    matched_share: float
    proven_beaten: int
    best: dict[str, float]
    reference_best: dict[str, float]
    best_gap: dict[str, float | None]
    coverage: float = np.nan


def read_front(source: FrontSource, name: str) -> NamedFront:
    """The front of a run, a run folder, a CSV file or a DataFrame. `name` is for those that have none."""
    if isinstance(source, pd.DataFrame):
        return _of_table(source, name, name)
    if isinstance(source, Run):
        return _of_run(source, source.front, name)
    path = Path(source)
    if path.is_dir():
        run = load_run(path)
        return _of_run(run, run.front, path.resolve().name)
    try:
        table = pd.read_csv(path, skipinitialspace=True)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a run folder or a front CSV.") from None
    except ValueError:
        raise InputError(f"{path} is not a CSV table. Give a run folder or a front CSV.") from None
    if path.name == "front.csv" and path.with_name("run.json").is_file():
        return _of_run(load_run(path.parent), table, path.resolve().parent.name)
    return _of_table(table, path.name, str(path))


def _of_table(table: pd.DataFrame, name: str, source: str) -> NamedFront:
    """A bare table trades off all of its objectives, unless it looks like a copy of a run's front.

    Such a copy has both services beside several default objectives, whichever were traded off.
    """
    optional = [column for column in OPTIONAL_OBJECTIVES if column in table]
    defaults = sum(column in table for column in EVERY_OBJECTIVE) - len(optional)
    if defaults < 2 or not {"expected_service", "worst_service"} <= set(optional):
        return NamedFront(name, _checked(table, source), None)
    spare = table[optional].apply(pd.to_numeric, errors="coerce").dropna(axis="columns")
    checked = _checked(table.drop(columns=optional), source).assign(
        **{one: spare[one] for one in spare.columns}
    )
    return NamedFront(name, checked, None, tuple(spare.columns))


def _of_run(run: Run, table: pd.DataFrame, name: str) -> NamedFront:
    others = [objective for objective in EVERY_OBJECTIVE if objective not in run.objectives]
    checked = _checked(table.drop(columns=others, errors="ignore"), name)
    return NamedFront(name, checked, run.network)


def _checked(table: pd.DataFrame, name: str) -> pd.DataFrame:
    columns = [objective for objective in EVERY_OBJECTIVE if objective in table]
    if not columns:
        raise InputError(f"{name} has no objective. Name its columns from {', '.join(EVERY_OBJECTIVE)}.")
    if table.empty:
        raise InputError(f"{name} has no rows. Give a front with at least one point.")
    values = table[columns].apply(pd.to_numeric, errors="coerce").astype(float)
    if not (finite := np.isfinite(values.to_numpy())).all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(f"{name}, row {row + 2}, column {columns[column]}: not a finite number. Correct it.")
    proven = table["status"].eq("optimal") if "status" in table else False
    return values.assign(proven=table["proven"].eq(1) if "proven" in table else proven)


def shared_objectives(front: NamedFront, reference: NamedFront) -> list[str]:
    """The objectives of both. Raises InputError if there are none, or if the networks differ."""
    if front.network and reference.network and not _same_input(front.network, reference.network):
        raise InputError(
            f"{front.name} and {reference.name} solved different networks ({front.network.name} and "
            f"{reference.network.name}: their tables differ). Compare two runs of the same tables."
        )
    traded = {*front.objectives, *reference.objectives}
    shared = [
        name for name in EVERY_OBJECTIVE if name in traded and name in front.table and name in reference.table
    ]
    if not shared:
        raise InputError(
            f"{front.name} and {reference.name} have no objective in common. Solve for the same ones."
        )
    return shared


def _same_input(one: AnyNetwork, other: AnyNetwork) -> bool:
    """Runs of the same hazards may have been fitted different scenarios, so the tables as typed count too."""
    if one.fingerprint == other.fingerprint:
        return True
    return len({replace(network, _tables=network._given).fingerprint for network in (one, other)}) == 1


def points_of(front: NamedFront, objectives: list[str]) -> np.ndarray:
    """Its non-dominated points, times the objectives' signs."""
    points = minimised(front.table, objectives)
    return points[non_dominated(points)]


def compare_fronts(front: NamedFront, reference: NamedFront) -> Comparison:
    objectives = shared_objectives(front, reference)
    ours, theirs = points_of(front, objectives), points_of(reference, objectives)
    near, far = scaled(ours, theirs), scaled(theirs, theirs)
    if not far.shape[1]:  # a single point spans nothing, so distances are relative to it
        size = np.where(theirs[0] != 0, np.abs(theirs[0]), 1.0)
        near, far = ours / size, theirs / size
    if far.shape[1] == 1:  # moocore needs two objectives
        near, far = near.repeat(2, axis=1) * [1, 0], far.repeat(2, axis=1) * [1, 0]
        epsilon = near[:, 0].min() - far[:, 0].min()
    else:
        epsilon = moocore.epsilon_additive(near, ref=far)
    best, target = ((points.min(axis=0) * signs(objectives)).tolist() for points in (ours, theirs))
    gaps = [(a - b) / abs(b) if b else (None if a else 0.0) for a, b in zip(best, target, strict=True)]
    return Comparison(
        objectives=objectives,
        points=len(ours),
        reference_points=len(theirs),
        hypervolume_ratio=hypervolume_ratio(ours, theirs),
        coverage=coverage(ours, theirs),
        igd_plus=float(moocore.igd_plus(near, ref=far)),
        additive_epsilon=float(epsilon),
        matched_share=_reached(ours, theirs + MATCH * np.abs(theirs)) / len(theirs),
        proven_beaten=_beaten(front, reference),
        best=dict(zip(objectives, best, strict=True)),
        reference_best=dict(zip(objectives, target, strict=True)),
        best_gap=dict(zip(objectives, gaps, strict=True)),
    )


def _reached(points: np.ndarray, targets: np.ndarray) -> int:
    return sum(bool((points <= target).all(axis=1).any()) for target in targets)


def _beaten(front: NamedFront, reference: NamedFront) -> int:
    """A proof is about the first objective within the others, so it says nothing if the front lacks one."""
    objectives = reference.objectives
    if not set(objectives) <= set(front.objectives):
        return 0
    proven = minimised(reference.table[reference.table["proven"]], objectives)
    targets = np.column_stack([proven[:, 0] - MATCH * np.abs(proven[:, 0]) - 1e-12, proven[:, 1:]])
    return _reached(minimised(front.table, objectives), targets)
