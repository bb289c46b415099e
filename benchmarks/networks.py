"""The invented benchmark networks and their reference fronts, by name.

    python -m benchmarks.networks FOLDER [NAME ...]

This writes the networks into FOLDER, to be solved by hand. Each is a built-in example, is kept in
data/networks, or is made from one of those.
"""

import argparse
import atexit
import functools
import shutil
import tempfile
from pathlib import Path

import pandas as pd

import resilnet
from benchmarks import regions

DATA = Path(__file__).with_name("data")
EXAMPLES = ("four-tier-small", "six-tier-small", "steel")
STORED = ("four-tier-1", "four-tier-2", "four-tier-3", "six-tier-routes", "six-tier-like")
ZIPPED = ("large", "company", "company-large", "device-maker", "single-200", "tight-single")
REGIONS = {
    "regions-20": {"network": "four-tier-small", "count": 20, "seed": 2},
    "regions-20-joined": {"network": "four-tier-small", "count": 20, "seed": 2, "joined": True},
    "regions-10-six-tier": {"network": "six-tier-small", "count": 10, "seed": 2},
    "regions-20-repriced": {"network": "four-tier-small", "count": 20, "seed": 7},
    "regions-20-joined-repriced": {"network": "four-tier-small", "count": 20, "seed": 7, "joined": True},
    "regions-20-other": {"network": "four-tier-1", "count": 20, "seed": 7},
    "regions-20-joined-other": {"network": "four-tier-1", "count": 20, "seed": 7, "joined": True},
}
NAMES = (
    *EXAMPLES,
    *STORED,
    *ZIPPED,
    "company-single",
    "company-unforeseen",
    "device-maker-yearly",
    *REGIONS,
    "steel-lasting",
)


def write(name: str, folder: Path) -> None:
    """Write a network into a new folder."""
    if name in STORED:
        shutil.copytree(DATA / "networks" / name, folder)
    elif name in ZIPPED:
        shutil.unpack_archive(DATA / "networks" / f"{name}.zip", folder)
    elif name == "company-single":
        write("company", folder)
        sites = pd.read_csv(folder / "sites.csv", dtype=str)
        sites.loc[sites["role"] == "market", "max_sources"] = "1"
        sites.to_csv(folder / "sites.csv", index=False, lineterminator="\n")
    elif name == "company-unforeseen":
        resilnet.save_network(unforeseen(load("company").tables), folder)
    elif name == "device-maker-yearly":
        resilnet.save_network(yearly(load("device-maker")), folder)
    elif name in REGIONS:
        resilnet.save_network(repeated(name)[0], folder)
    elif name == "steel-lasting":
        sites = ["Isfahan south plant", "Kerman plant", "Tehran DC"]
        damage = pd.DataFrame({"site": sites, "restored_share": 0.3, "reinforcement_cost": 5000})
        resilnet.save_network(resilnet.load_network("steel").tables | {"lasting_damage": damage}, folder)
    else:
        resilnet.new_network(folder, example=name)


def unforeseen(tables: regions.Tables) -> regions.Tables:
    """With no foresight, one period of lead-in, and a lead time of one period from plants to DCs."""
    lanes, role = tables["lanes"], tables["sites"].set_index("site")["role"]
    is_slow = (lanes["origin"].map(role) == "plant") & (lanes["destination"].map(role) == "dc")
    settings = pd.DataFrame({"setting": ["foresight", "lead_in"], "value": ["none", "1"]})
    settings = pd.concat([tables["settings"], settings], ignore_index=True)
    return tables | {"lanes": lanes.assign(lead_time=is_slow.astype(int)), "settings": settings}


def yearly(network: resilnet.Network) -> regions.Tables:
    """Each DC pays an equal part of its fixed cost in each period, and may open in any.

    A design without timing costs what it did before.
    """
    tables = network.given_tables
    sites, is_dc = tables["sites"], tables["sites"]["role"] == "dc"
    sites.loc[is_dc, "period_cost"] = sites["fixed_cost"] / network.settings.periods
    sites.loc[is_dc, ["fixed_cost", "opens_from"]] = 0.0, 1.0
    return tables


def repeated(name: str) -> tuple[regions.Tables, list[regions.Factors]]:
    """The tables of a network of regions, and each region's factors."""
    return regions.repeat(**REGIONS[name] | {"network": source(REGIONS[name]["network"])})


@functools.cache
def scratch() -> Path:
    """A folder that lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="resilnet-benchmarks-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@functools.cache
def source(name: str) -> str:
    """What `resilnet solve` takes for a benchmark network. Any other name or path is returned as it is."""
    if name in EXAMPLES or name not in NAMES:
        return name
    write(name, scratch() / name)
    return str(scratch() / name)


def load(name: str) -> resilnet.Network:
    return resilnet.load_network(source(name))


def reference_front(name: str) -> pd.DataFrame:
    """The stored front. Regions that have none get the sums of their small network's plans."""
    file = DATA / "fronts" / f"{name}.csv"
    if name in REGIONS and not file.exists():
        return regions.summed_front(reference_front(REGIONS[name]["network"]), repeated(name)[1])
    return pd.read_csv(file)


def known_design(name: str) -> pd.DataFrame:
    """A design of `company` or `device-maker`, with the columns site and level."""
    return pd.read_csv(DATA / "fronts" / f"{name}-design.csv", keep_default_na=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=NAMES, help=f"by default all: {', '.join(NAMES)}")
    options = parser.parse_args()
    for name in options.names:
        if name not in NAMES:
            parser.error(f"no network is named {name}. Choose from {', '.join(NAMES)}.")
        if (options.folder / name).exists():
            parser.error(f"{options.folder / name} exists already. Choose another folder.")
        write(name, options.folder / name)
        print(options.folder / name)


if __name__ == "__main__":
    main()
