"""Time and memory of `resilnet check`: on `large`, on copies of it side by side, and on oversized input.

Usage: python -m benchmarks.reading
"""

import tempfile
import zipfile
from pathlib import Path

import pandas as pd

from benchmarks import networks
from benchmarks.command import BAD_INPUT, header, resilnet, row


def check(title: str, path: Path, status: int = 0, repeats: int = 1) -> None:
    """Print the quickest of some runs of the whole command."""
    best = min(resilnet("check", path, statuses=(status,)) for _ in range(repeats))
    row(title, f"{best.seconds:.1f}", f"{best.cpu_seconds:.1f}", f"{best.megabytes:.0f}")


def side_by_side(source: Path, copies: int, folder: Path) -> Path:
    folder.mkdir()
    for path in source.glob("*.csv"):
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if sites := [name for name in ("site", "origin", "destination") if name in table]:
            table = pd.concat(
                table.assign(**{name: table[name] + f"-{k}" for name in sites}) for k in range(copies)
            )
        table.to_csv(folder / path.name, index=False)
    return folder


def padded(source: Path, target: Path, gigabytes: int) -> Path:
    """The workbook with blanks after the text of its shared strings."""
    with (
        zipfile.ZipFile(source) as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w", force_zip64=True) as part:
                part.write(old.read(name))
                for _ in range(100 * gigabytes * name.endswith("sharedStrings.xml")):
                    part.write(b" " * 10**7)
    return target


def main(scratch: Path) -> None:
    large = Path(networks.source("large"))
    header("Input", "Seconds", "CPU seconds", "Peak MB")
    check("`large`, 43,609 rows", large, repeats=3)
    for copies in (3, 10):
        check(f"{copies} copies side by side", side_by_side(large, copies, scratch / f"{copies} copies"))
    resilnet("convert", large, scratch / "large.xlsx")
    check("`large` as a workbook", scratch / "large.xlsx", repeats=3)
    folder = side_by_side(large, 1, scratch / "periods")
    (folder / "settings.csv").write_text("setting,value\nperiods,1000000000\n")
    check("refused: a billion periods", folder, status=BAD_INPUT)
    (folder / "settings.csv").write_text("setting,value\nperiods,5000\n")
    check("refused: 5,000 periods of `large`", folder, status=BAD_INPUT)
    check(
        "refused: a workbook that unpacks to 2 GB",
        padded(scratch / "large.xlsx", scratch / "big.xlsx", 2),
        BAD_INPUT,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
