"""The run folder. Its layout is in docs/runs.md."""

import json
import zipfile
import zlib
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from resilnet.errors import InputError, Problem
from resilnet.files import atomic_file, write_text
from resilnet.indicators import rounded
from resilnet.loading import read_saved_network, write_network
from resilnet.models import model_of
from resilnet.results.baseline import read_today
from resilnet.results.plan_store import read_plans, write_plans
from resilnet.results.run import Run
from resilnet.tables.earlier import FORMAT_VERSION


def write_run(run: Run, folder: Path) -> None:
    """Fill a claimed folder. run.json comes last, and marks the run as whole."""
    write_network(run.network, folder / "input")
    with atomic_file(folder / "plans.npz") as file:
        write_plans(file, run._plans, run.network.labels)
    write_text(folder / "front.csv", run.front.to_csv(index=False))
    if len(run.history.columns):
        write_text(folder / "history.csv", run.history.to_csv(index=False))
    about = {
        "format_version": FORMAT_VERSION,
        **run.info,
        "warnings": list(map(asdict, run.network.warnings)),
    }
    write_text(folder / "run.json", json.dumps(about, indent=2, default=_plain) + "\n")


def _plain(value: object) -> object:
    """An option may come as one of NumPy's numbers, or as any object that pymoo takes for a seed."""
    return value.item() if isinstance(value, np.generic) else str(value)


def load_run(source: Run | str | PathLike[str]) -> Run:
    """Open a run folder, of this release or of any earlier one.

    Args:
        source: The folder. A run that is already open is returned as it is.

    Returns:
        The run. Its `network.warnings` are those that it was saved with.

    Raises:
        InputError: If the folder is not a run, is damaged, or comes from a later release.
    """
    if isinstance(source, Run):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(f"The run is of type {type(source).__name__}. Give a Run, or a run's folder.")
    folder = Path(source)
    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder} is not a finished run: it has no run.json. Give a folder that resilnet wrote."
        )
    try:
        return _read(folder)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"The run in {folder} is damaged ({error}). Restore it, or run it again.") from None


def _read(folder: Path) -> Run:
    info = dict(json.loads((folder / "run.json").read_text(encoding="utf-8")))
    version = info.pop("format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, which is newer than this resilnet. Upgrade it."
        )
    network = read_saved_network(folder / "input", version)
    warnings = [Problem(**one) for one in info.pop("warnings")] if version >= 3 else network.warnings
    network = replace(network, name=info["network"], warnings=tuple(warnings))
    read_today(network, folder)
    plans = read_plans(folder / "plans.npz", network)
    front = pd.read_csv(folder / "front.csv")
    if front["plan"].tolist() != list(range(1, len(plans) + 1)):
        raise ValueError("front.csv does not list the plans that are stored")
    model = model_of(network)
    # A run may be older than some of its model's figures.
    if missing := [(place, one.name) for place, one in enumerate(model.figures, 1) if one.name not in front]:
        scorer = model.scorer()
        scores = [scorer(plan.unpack()) for plan in plans]
        for place, name in missing:
            front.insert(place, name, rounded(np.array([score[name] for score in scores])))
    history = folder / "history.csv"
    return Run(network, front, pd.read_csv(history) if history.exists() else pd.DataFrame(), info, plans)
