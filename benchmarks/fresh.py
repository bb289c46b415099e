"""The search on invented networks that it was not tuned on: each SEED draws new ones.

    python -m benchmarks.fresh SEED [--front ROW FILE.csv]

The `regions` rows have known fronts. The `generated` rows, from `resilnet generate`, have none. Their
reference is the union of one long run and the fronts given with --front. With the long run alone, coverage
says how far the search has converged, and not how good it is: add the fronts of other methods or versions.

The `fresh` rows are the companies of `benchmarks.companies`. Their reference comes from
`benchmarks.reference_front`, which runs for as long as a long run. For the seed 2026 it is stored.
"""

import argparse
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import moocore
import pandas as pd

import resilnet
from benchmarks import command, companies, networks, regions
from benchmarks.regions import OBJECTIVES
from benchmarks.targets import Target
from benchmarks.trials import Trial, add_options, run_trials

REGIONS = {
    "regions-30": {"network": "four-tier-small", "count": 30},
    "regions-15-joined": {"network": "four-tier-small", "count": 15, "joined": True},
    "regions-8-six-tier-joined": {"network": "six-tier-small", "count": 8, "joined": True},
}
GENERATED = {
    "generated-60": {"markets": 60},
    "generated-300": {"markets": 300, "products": 3, "periods": 3, "scenarios": 6},
}
COMPANIES = {f"fresh-{kind}": make for kind, make in companies.KINDS.items()}
COMPANY_TARGETS = (Target("coverage", 0.93), Target("gap_to_best", 0.003))
HELD_OUT_SEED = 2026
"""The search is not tuned on its companies."""
SECONDS, LONG_SECONDS = 60, 300
LONG_RUN_SEED = 1_000_003
"""No measured run is likely to share it, and so to be the long run's own beginning."""


@cache
def written(name: str, seed: int, folder: Path) -> str:
    """The network's folder. One that an earlier call kept there is used again."""
    path = folder / f"{name}-draw-{seed}"
    if not path.exists():
        if name in REGIONS:
            resilnet.save_network(regions.repeat(**REGIONS[name], seed=seed)[0], path)
        elif name in COMPANIES:
            resilnet.save_network(COMPANIES[name](seed), path)
        else:
            resilnet.save_network(resilnet.generate(**GENERATED[name], seed=seed), path)
    return str(path)


@cache
def own_front(name: str, seed: int, folder: Path, seconds: float, workers: int | None) -> pd.DataFrame:
    """The known front of regions, or else that of a long run, which is kept beside the network."""
    if name in REGIONS:
        factors = regions.repeat(**REGIONS[name], seed=seed)[1]
        return regions.summed_front(networks.reference_front(REGIONS[name]["network"]), factors)
    file = folder / f"{name}-draw-{seed}-long-{seconds:g}.csv"
    if not file.exists():
        arguments = ["--time", seconds, "--seed", LONG_RUN_SEED, *(["--workers", workers] if workers else [])]
        with tempfile.TemporaryDirectory() as scratch:
            command.resilnet("solve", written(name, seed, folder), *arguments, "--out", Path(scratch, "run"))
            file.write_bytes(Path(scratch, "run", "front.csv").read_bytes())
    return pd.read_csv(file)


def company_front(name: str, seed: int, folder: Path, seconds: float) -> pd.DataFrame:
    """The stored front from HiGHS, or else a new one, which is kept beside the network."""
    if seed == HELD_OUT_SEED:
        return networks.reference_front(f"{name}-{seed}")
    file = folder / f"{name}-draw-{seed}-highs-{seconds:g}.csv"
    if not file.exists():
        # A process of its own keeps this one small, and with it the peak memory of later runs.
        program = sys.executable, "-m", "benchmarks.reference_front"
        command.measure(*program, written(name, seed, folder), file, "--seconds", seconds)
    return pd.read_csv(file)


def company_trials(seed: int, folder: Path, long_seconds: float = LONG_SECONDS) -> list[Trial]:
    return [
        Trial(
            name,
            partial(written, name, seed, folder),
            SECONDS,
            COMPANY_TARGETS,
            reference=partial(company_front, name, seed, folder, long_seconds),
        )
        for name in COMPANIES
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seed", type=int, help="the seed of the networks")
    parser.add_argument(
        "--long", type=float, default=LONG_SECONDS, metavar="S", help="seconds for each long run"
    )
    parser.add_argument(
        "--front", nargs=2, action="append", default=[], metavar=("ROW", "FILE"), help="adds to a reference"
    )
    add_options(parser)
    options = parser.parse_args()
    given: dict[str, list[pd.DataFrame]] = {name: [] for name in REGIONS | GENERATED}
    for name, file in options.front:
        if name not in given:
            parser.error(f"--front does not apply to {name}. Choose from {', '.join(given)}.")
        given[name].append(pd.read_csv(file)[OBJECTIVES])
    folder = options.keep or networks.scratch()

    def reference(name: str) -> pd.DataFrame:
        own = own_front(name, options.seed, folder, options.long, options.workers)
        union = pd.concat([own[OBJECTIVES], *given[name]], ignore_index=True)
        return union[moocore.is_nondominated(union.to_numpy(float))]

    trials = [
        Trial(name, partial(written, name, options.seed, folder), SECONDS, reference=partial(reference, name))
        for name in given
    ]
    print(f"Networks of seed {options.seed}. Each generated one also has a long run of {options.long:g} s.")
    run_trials(trials + company_trials(options.seed, folder, options.long), options)


if __name__ == "__main__":
    main()
