"""Two workers against one, in searches with a fixed number of evaluations, which do the very same work.

python -m benchmarks.workers
"""

import argparse

import numpy as np

import resilnet
from benchmarks import networks
from benchmarks.command import header, row, spread

EVALUATIONS = {"steel": 2000, "large": 900}


def search_rate(network: resilnet.Network, evaluations: int, seed: int, workers: int) -> float:
    """Evaluations per second, from the first report of progress that counts any."""
    states: list[resilnet.Progress] = []
    resilnet.solve(network, evaluations=evaluations, seed=seed, workers=workers, progress=states.append)
    first = next(state for state in states if state.evaluations)
    last = next(state for state in states if state.evaluations == states[-1].evaluations)
    if last is first:
        raise SystemExit(
            f"{evaluations} evaluations of {network.name} are too few to time. Raise --evaluations."
        )
    return (last.evaluations - first.evaluations) / (last.seconds - first.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=list(EVALUATIONS))
    parser.add_argument("--evaluations", type=int, help="in place of each network's own")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    header("Network", "Evaluations a second, one worker", "Two", "Ratio")
    for name in options.networks:
        network, evaluations = networks.load(name), options.evaluations or EVALUATIONS.get(name, 2000)
        one, two = np.transpose(
            [
                [search_rate(network, evaluations, seed, count) for count in (1, 2)]
                for seed in range(options.seeds)
            ]
        )
        row(f"`{name}`", spread(one, ".1f"), spread(two, ".1f"), spread(two / one, ".2f"))


if __name__ == "__main__":
    main()
