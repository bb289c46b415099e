"""The search against its targets.

    python -m benchmarks.headline [--public FOLDER] [--rows NAME ...] [--seeds N ...]

Each run is `resilnet solve` with default options and the whole machine to itself. A front is judged by its
coverage of the reference front. A cheapest plan is judged by its gap to the best known cost (cost / best − 1)
or to the run's own lower bound (1 − bound / cost). "Searching" is the share of the limit spent in the search,
and "Overrun" is how far the whole command went beyond the limit.
"""

import argparse
from functools import cache, partial
from pathlib import Path
from typing import Any

import resilnet
from benchmarks import fresh, networks, public
from benchmarks.targets import Target
from benchmarks.trials import Trial, add_options, run_trials

BEST_KNOWN = {
    "steel-lasting": 276_182,
    "device-maker": 1_885_266_630,
    "device-maker-yearly": 1_885_264_842,  # the best without timing
    "single-200": 100_620_000,
    "tight-single": 107_746_499,
}
NO_DEARER = 1e-9
"""A gap that allows for the rounding of a known cost."""
SMALL = ("four-tier-small", "six-tier-small", "six-tier-routes", "six-tier-like")


def named(name: str, seconds: float, *targets: Target, **more: Any) -> Trial:
    return Trial(name, partial(networks.source, name), seconds, targets, **more)


def covering(name: str, seconds: float, *targets: Target, **more: Any) -> Trial:
    return named(name, seconds, *targets, reference=partial(networks.reference_front, name), **more)


def cheapest(name: str, seconds: float, gap: float, cost_only: bool = True) -> Trial:
    return named(name, seconds, Target("gap_to_best", gap), best_cost=BEST_KNOWN[name], cost_only=cost_only)


def invented_trials() -> list[Trial]:
    large = partial(networks.source, "large")
    return [
        covering("company", 60, *fresh.COMPANY_TARGETS),
        covering("company-single", 60, *fresh.COMPANY_TARGETS),
        named("company-unforeseen", 120, Target("gap_to_bound", 0.02)),
        named(
            "company-large",
            300,
            Target("plans", 20),
            Target("cheapest", 165e6),
            Target("gap_to_bound", 0.03),
            Target("megabytes", 8000, in_every_run=True),
            Target("folder_megabytes", 300, in_every_run=True),
        ),
        cheapest("device-maker", 60, NO_DEARER),
        cheapest("device-maker-yearly", 120, NO_DEARER),
        cheapest("single-200", 30, 0.003),
        cheapest("tight-single", 30, 0.003),
        *fresh.company_trials(fresh.HELD_OUT_SEED, networks.scratch()),
        *(covering(name, 60, Target("coverage", 0.97)) for name in networks.REGIONS),
        covering("large", 120, Target("coverage", 0.98), Target("megabytes", 3000, in_every_run=True)),
        covering("steel", 60, Target("coverage", 0.97)),
        Trial("large-cost", large, 300, [Target("gap_to_bound", 0.06)], seeds=1, cost_only=True),
        cheapest("steel-lasting", 40, 0.005, cost_only=False),
        *(covering(name, 10, Target("coverage", 0.99, in_every_run=True), seeds=10) for name in SMALL),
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
            gap = 0.02 if family == "yang" else 0.002 if name.endswith("-50") else 0.005
            network, targets = partial(written, folder / family, name), [Target("gap_to_best", gap)]
            trials.append(
                Trial(f"{family}-{name}", network, 60, targets, seeds=1, best_cost=cost, cost_only=True)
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
