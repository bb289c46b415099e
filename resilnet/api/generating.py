"""Invented networks for trials."""

from typing import cast

from resilnet.errors import InputError
from resilnet.loading import load_network
from resilnet.network.generating_company import company_tables
from resilnet.network.generating_six_tier import Sizes, generate_tables
from resilnet.network.records import Network


class _Default(int):
    """A default that can be told from the same number given by the caller."""


_TWO_ROUTES = _Default(2)


def generate(
    *,
    shape: str = "six-tier",
    markets: int = 20,
    products: int = 2,
    materials: int = 2,
    periods: int = 2,
    scenarios: int = 3,
    levels: int = 2,
    routes: int = _TWO_ROUTES,
    dcs: int | None = None,
    single_sourcing: bool = False,
    seed: int = 0,
) -> Network:
    """Invent a network for trials. The same arguments give the same one.

    Args:
        shape: "six-tier" has every role and a capacity for each item. "company" is a manufacturer with
            customers of very different sizes, seasons, capacities that items share, and regional events.
        markets: The number of markets. The other tiers, or a company's DCs, grow with its square root.
        products: The number of products.
        materials: The number of materials that they are made from.
        periods: The number of periods.
        scenarios: The number of scenarios.
        levels: The number of levels that a site can be fortified to.
        routes: The number of routes between two sites of a six-tier network.
        dcs: The number of a company's candidate DCs.
        single_sourcing: Whether each of a company's customers takes all its items from one DC at a time.
        seed: The seed of the random figures.

    Returns:
        The network.

    Raises:
        InputError: If a size is out of range, or an option does not apply to the shape.
    """
    if shape not in ("six-tier", "company"):
        raise InputError(f"There is no shape {shape!r}. Choose six-tier or company.")
    for option, is_given, its_shape in (
        ("routes", routes is not _TWO_ROUTES, "six-tier"),
        ("dcs", dcs is not None, "company"),
        ("single sourcing", single_sourcing, "company"),
    ):
        if is_given and shape != its_shape:
            raise InputError(
                f"The option {option} does not apply to the shape {shape}. "
                f"Leave it out, or choose the shape {its_shape}."
            )
    sizes = Sizes(markets, products, materials, periods, scenarios, levels, routes, seed, dcs)
    tables = company_tables(sizes, single_sourcing) if shape == "company" else generate_tables(sizes)
    return cast(Network, load_network(tables))
