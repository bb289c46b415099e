"""Parameters that several commands share."""

import re
import tomllib
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Annotated

import typer


def _apply_recipe(context: typer.Context, path: Path | None) -> Path | None:
    """Make a recipe's values the defaults, so that the command line still overrides them."""
    if path is None:
        return None
    try:
        recipe = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise typer.BadParameter(f"cannot read {path} as TOML: {error}") from None
    known = [parameter.name for parameter in context.command.params if parameter.name != "recipe"]
    for key in recipe:
        if key not in known:
            raise typer.BadParameter(f"{path} sets {key!r}. Use only: {', '.join(map(str, known))}.")
    context.default_map = {
        key: ",".join(map(str, value)) if isinstance(value, list) else str(value)
        for key, value in recipe.items()
    }
    return path


NetworkName = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK", help="A folder of CSV tables, a workbook, or an example such as steel."
    ),
]
Objectives = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Such as cost,impact or cost,worst_service.  [default: the usual ones]"),
]
MinService = Annotated[
    str | None, typer.Option(metavar="SHARE", help="The setting min_service for this run, such as 95%.")
]
CalmService = Annotated[
    str | None, typer.Option(metavar="SHARE", help="The same, for scenarios with no disruption or outage.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="RUN", help="A new folder for the run.  [default: runs/NETWORK-DATE-TIME]"),
]
Recipe = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML file of these options.", is_eager=True, callback=_apply_recipe),
]


def default_folder(network: str) -> Path:
    """A run folder that does not exist yet."""
    name = re.sub(r"[^\w.-]+", "-", Path(network).resolve().stem)
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (Path("runs", stem if copy == 1 else f"{stem}-{copy}") for copy in count(1))
    return next(folder for folder in folders if not folder.exists())
