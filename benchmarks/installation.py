"""Install the last commit from a built wheel and from a git URL, and solve `steel` outside the checkout.

python -m benchmarks.installation
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.command import measure


def main() -> None:
    url = f"git+{Path(__file__).resolve().parents[1].as_uri()}"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        measure(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "wheels", url)
        for name, source in (("wheel", next(Path("wheels").glob("*.whl"))), ("git", url)):
            measure(sys.executable, "-m", "venv", name)
            measure(Path(name, "bin", "pip"), "install", source)
            measured = measure(Path(name, "bin", "resilnet"), "solve", "steel", "--time", 15, PYTHONPATH="")
            print(
                f"{name}: {next(line for line in measured.output.splitlines() if 'Saved in' in line)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
