"""The search against its targets, in under 40 minutes.

    python -m benchmarks.headline [--public FOLDER]

Each run is `resilnet solve` with default options and the whole machine to itself. A front is judged by its
coverage of the reference front. A cheapest plan is judged by its gap to the best known cost (cost / best − 1)
or to the run's own lower bound (1 − bound / cost). "Searching" is the share of the limit spent in the search.
"""

import argparse
from functools import cache, partial
from pathlib import Path

import resilnet
from benchmarks import networks, public
from benchmarks.trials import Trial, add_options, run_trials

STEEL_LASTING_BEST_KNOWN = 276_182


def covering(name: str, seconds: float, target: float | None = None, **more: float) -> Trial:
    network, reference = partial(networks.source, name), partial(networks.reference_front, name)
    return Trial(name, network, seconds, seeds=3, target=target, reference=reference, **more)


def invented_trials() -> list[Trial]:
    lasting, large = partial(networks.source, "steel-lasting"), partial(networks.source, "large")
    return [
        covering("regions-20", 60, 0.97),
        covering("regions-20-joined", 60, 0.97),
        covering("regions-10-six-tier", 60, 0.97),
        covering("large", 120, 0.98, most_megabytes=3000),
        covering("steel", 60, 0.97),
        Trial("large-cost", large, 300, seeds=1, target=0.06, cost_only=True),
        Trial("steel-lasting", lasting, 40, seeds=3, target=0.005, best_cost=STEEL_LASTING_BEST_KNOWN),
        covering("four-tier-small", 10),
        covering("six-tier-small", 10),
        covering("six-tier-routes", 10),
    ]


@cache
def written(folder: Path, name: str) -> str:
    """A public instance as a network folder."""
    path = networks.scratch() / f"{folder.name}-{name}"
    resilnet.save_network(public.instance(folder, name), path)
    return str(path)


def public_trials(folder: Path) -> list[Trial]:
    trials = []
    for family in ("fernandes", "yang"):
        for name, cost in public.optima(folder / family).items():
            # A name in `fernandes` ends with its number of plants.
            target = 0.02 if family == "yang" else 0.002 if name.endswith("-50") else 0.005
            network = partial(written, folder / family, name)
            trials.append(
                Trial(f"{family}-{name}", network, 60, seeds=1, target=target, best_cost=cost, cost_only=True)
            )
    return trials


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="adds the rows of fernandes and yang")
    add_options(parser)
    options = parser.parse_args()
    if not options.public:
        print("Without --public, the rows of fernandes and yang are left out.")
    run_trials(invented_trials() + (public_trials(options.public) if options.public else []), options)


if __name__ == "__main__":
    main()
