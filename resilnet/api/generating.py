"""Invented networks for trials."""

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
    return load_network(
        generate_tables(Sizes(markets, products, materials, periods, scenarios, levels, routes, seed))
    )
