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
    """An invented six-tier network. The same arguments give the same one."""
    sizes = Sizes(markets, products, materials, periods, scenarios, levels, routes, seed)
    return cast(Network, load_network(generate_tables(sizes)))
