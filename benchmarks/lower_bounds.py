"""Proven lower bounds beside the best of a searched front, on networks too large to solve exactly.

python -m benchmarks.lower_bounds [--networks steel large] [--search 60] [--time 1 60]
"""

import argparse
from time import monotonic

import resilnet
from benchmarks import networks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", nargs="+", default=["four-tier-3", "steel", "large"])
    parser.add_argument("--search", type=float, default=60, help="seconds for the search; 0 leaves it out")
    parser.add_argument("--time", type=float, nargs="+", default=[2, 60], help="seconds for the bounds")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    for name in arguments.networks:
        network, best = networks.load(name), None
        if arguments.search:
            best = resilnet.solve(network, time=arguments.search, workers=arguments.workers).front.min()
        for seconds in arguments.time:
            started = monotonic()
            bounds = resilnet.lower_bounds(network, time=seconds)
            print(f"{name}, {seconds:g} s allowed, {monotonic() - started:.1f} s taken", flush=True)
            for objective, bound in bounds.items():
                beside = "" if best is None else f", front's best {best[objective]:,.2f}"
                print(f"  {objective}: bound {bound:,.2f}{beside}", flush=True)
                if best is not None and bound > best[objective] * (1 + 1e-6):
                    raise SystemExit("A plan goes below a lower bound.")


if __name__ == "__main__":
    main()
