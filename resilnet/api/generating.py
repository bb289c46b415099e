"""Invented networks for trials."""

from typing import cast

from resilnet.network.generating import Sizes, generate_tables
from resilnet.network.loading import load_network
from resilnet.network.model import Network


def generate(
    *,
    markets: int = 20,
    products: int = 2,
    materials: int = 2,
    periods: int = 2,
    scenarios: int = 3,
    levels: int = 2,
    routes: int = 2,
    seed: int = 0,
) -> Network:
    """Invent a six-tier network for trials. The same arguments give the same one.

    Args:
        markets: The number of markets. The other tiers grow with its square root.
        products: The number of products.
        materials: The number of materials that they are made from.
        periods: The number of periods.
        scenarios: The number of scenarios.
        levels: The number of levels that a site can be fortified to.
        routes: The number of routes between two sites.
        seed: The seed of the random figures.

    Returns:
        The network.
    """
    sizes = Sizes(markets, products, materials, periods, scenarios, levels, routes, seed)
    return cast(Network, load_network(generate_tables(sizes)))
