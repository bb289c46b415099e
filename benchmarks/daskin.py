"""Location networks on the US cities of Daskin (1995), by section 5.1 of Jabbarzadeh et al. (2016).

The paper divides populations by 1000. At that scale the largest of the 88 and 150 cities exceed every
capacity, so those are divided by 4000: the least multiple of 1000 at which New York fits.
"""

from pathlib import Path

import pandas as pd

from resilnet.network.geography import EARTH_RADIUS

MILES_PER_KM = 3958.8 / EARTH_RADIUS
BUDGET = 200_000
# Table 2: capacity if reliable and if not, then probability and loss at the moderate and the low level.
PARAMETERS = {
    21: (1600, 1400, (0.85, 0.95), (0.55, 0.75)),
    32: (2000, 1500, (0.85, 0.90), (0.30, 0.60)),
    49: (2600, 1900, (0.90, 0.95), (0.40, 0.75)),
    88: (2000, 1500, (0.90, 0.95), (0.25, 0.50)),
    150: (2600, 1900, (0.90, 0.95), (0.30, 0.60)),
}


def cities(folder: Path, count: int) -> pd.DataFrame:
    """Population, fixed cost, latitude and longitude. Up to 49 cities are the first rows of that file."""
    if count == 150:
        sheet = pd.read_excel(folder / "data150UFLP.xls", header=None, skiprows=3, nrows=count)
        columns = [sheet[1] * 1e4, sheet[4], sheet[5], sheet[6]]
    else:
        lines = (folder / f"{max(count, 49)}_nodes_dataset.txt").read_text().splitlines()[1 : count + 1]
        rows = pd.DataFrame([line.replace(",", "").split()[:6] for line in lines]).astype(float)
        columns = [rows[3 if count == 88 else 4], rows[5], rows[2], rows[1]]
    table = pd.concat(columns, axis=1, keys=["population", "fixed", "latitude", "longitude"]).astype(float)
    return table.assign(longitude=-table["longitude"].abs(), place=[f"C{row + 1}" for row in range(count)])


def tables(folder: Path, count: int, cost_divisor: float = 10, **settings: float) -> dict[str, pd.DataFrame]:
    """`settings` are added to the recipe's, or replace them."""
    places, (safe, unsafe, probability, loss) = cities(folder, count), PARAMETERS[count]
    levels = [
        ("full", "yes", 1.0, safe, None, None),
        ("moderate", "no", 0.32, unsafe, probability[0], loss[0]),
        ("low", "no", 0.20, unsafe, probability[1], loss[1]),
    ]
    facilities = [
        (place, level, reliable, share * fixed / cost_divisor, *figures)
        for place, fixed in zip(places["place"], places["fixed"], strict=True)
        for level, reliable, share, *figures in levels
    ]
    recipe = {
        "budget": BUDGET,
        "delivery_cost_per_km": 0.5 * MILES_PER_KM,
        "cover_cost_per_km": 0.1 * MILES_PER_KM,
        "variability": 0.05,
    }
    demand = places["population"] / (1000 if count <= 49 else 4000)
    return {
        "settings": pd.DataFrame((recipe | settings).items(), columns=["setting", "value"]),
        "places": places[["place", "latitude", "longitude"]].assign(demand=demand),
        "facilities": pd.DataFrame(
            facilities, columns=["site", "level", "reliable", "cost", "capacity", "probability", "loss"]
        ),
    }
