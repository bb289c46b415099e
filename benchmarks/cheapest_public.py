"""`resilnet solve --objectives cost` against the published optima of the 50-customer OR-Library instances.

python benchmarks/cheapest_public.py SHARED
"""

import argparse
import tempfile
from pathlib import Path

from command import compile_evaluator, solve
from public import optima, orlib

from resilnet.network.loading import write_network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    compile_evaluator()
    folder, missed = options.shared / "public" / "orlib", 0
    print("instance | published | found | first found after, s | command, s")
    for name, optimum in optima(folder).items():
        if name.startswith("capa"):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            write_network(orlib(folder / f"{name}.txt"), Path(scratch))
            run, measured = solve(
                scratch, "--objectives", "cost", "--time", options.time, "--seed", options.seed
            )
        cost, found = run.front["cost"][0], run.history["seconds"][run.history["cost"].idxmin()]
        print(f"{name} | {optimum:,.3f} | {cost:,.3f} | {found:.1f} | {measured.seconds:.1f}", flush=True)
        missed += abs(cost - optimum) > 0.002
    raise SystemExit(int(missed > 0))


if __name__ == "__main__":
    main()
