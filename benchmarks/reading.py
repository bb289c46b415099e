"""Time and memory of `resilnet check`: on `large`, on copies of it side by side, and on oversized input.

Usage: python benchmarks/reading.py SHARED
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import pandas as pd


def measure(title: str, path: Path, status: int = 0, repeats: int = 1) -> None:
    """Print the best of some runs of the whole command. Memory is that of its largest process."""
    runs = []
    for _ in range(repeats):
        began = time.monotonic()
        command = [sys.executable, "-m", "resilnet", "check", str(path)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, ended, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(ended) != status:
            raise SystemExit(f"{title}: expected exit status {status}.")
        runs.append((time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    print("| {} | {:.1f} | {:.1f} | {:.0f} |".format(title, *min(runs)), flush=True)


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


def main(shared: Path, scratch: Path) -> None:
    large = shared / "networks" / "large"
    print("| Input | Seconds | CPU seconds | MB |\n|---|---|---|---|")
    measure("`large`, 43,609 rows", large, repeats=3)
    for copies in (3, 10):
        measure(f"{copies} copies side by side", side_by_side(large, copies, scratch / f"{copies} copies"))
    subprocess.run(
        [sys.executable, "-m", "resilnet", "convert", large, scratch / "large.xlsx"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    measure("`large` as a workbook", scratch / "large.xlsx", repeats=3)
    folder = side_by_side(large, 1, scratch / "periods")
    (folder / "settings.csv").write_text("setting,value\nperiods,1000000000\n")
    measure("refused: a billion periods", folder, status=2)
    (folder / "settings.csv").write_text("setting,value\nperiods,5000\n")
    measure("refused: 5,000 periods of `large`", folder, status=2)
    measure(
        "refused: a workbook that unpacks to 2 GB", padded(scratch / "large.xlsx", scratch / "big.xlsx", 2), 2
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
