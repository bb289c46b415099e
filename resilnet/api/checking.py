"""Checking a network, and rechecking a plan against it."""

from dataclasses import replace
from os import PathLike

import pandas as pd

from resilnet.core.plan import Plan
from resilnet.core.plan_reading import read_plan
from resilnet.core.score import Score
from resilnet.errors import InputError
from resilnet.loading import NetworkSource, load_network
from resilnet.models import AnyNetwork, model_of
from resilnet.tables.findings import announce


def load_checked(source: NetworkSource) -> AnyNetwork:
    """Load a network, and warn of what is doubtful in it. Its `warnings` then list these doubts too."""
    network = load_network(source)
    doubts = [doubt for doubt in model_of(network).plausibility_warnings() if doubt not in network.warnings]
    announce(doubts)
    return replace(network, warnings=(*network.warnings, *doubts)) if doubts else network


def check(network: NetworkSource) -> pd.DataFrame:
    """Check a network and count its parts.

    What is valid but doubtful, such as a market that no lane reaches, is an InputWarning.

    Args:
        network: A network, or anything that `load_network` takes.

    Returns:
        A table with the columns `part` and `count`.

    Raises:
        InputError: With every problem found.
    """
    model = model_of(load_checked(network))
    return pd.DataFrame(model.parts().items(), columns=["part", "count"])


def recheck(network: NetworkSource, plan: Plan | str | PathLike[str]) -> Score:
    """Score a plan from the input alone, and list the rules that it breaks.

    Args:
        network: A network, or anything that `load_network` takes.
        plan: A plan, or a folder that `export` wrote.

    Returns:
        The plan's figures, with the broken rules in `violations`.

    Raises:
        InputError: If the network or the plan cannot be read.
    """
    if not isinstance(plan, Plan | str | PathLike):
        raise InputError(
            f"The plan is of type {type(plan).__name__}. Give a Plan, such as run.plan(1), "
            "or a folder that export wrote."
        )
    loaded = load_network(network)
    return model_of(loaded).scorer()(read_plan(loaded, plan))
