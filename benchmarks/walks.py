"""Sequences of designs like those that a search evaluates."""

from collections.abc import Iterator

import numpy as np

import resilnet
from resilnet.network.model import Network
from resilnet.results.run import plan_arrays


def good_design(network: Network) -> np.ndarray:
    return plan_arrays(resilnet.solve(network, objectives="cost", evaluations=40), 1).design


def walk(network: Network, home: np.ndarray, seed: int) -> Iterator[np.ndarray]:
    """Designs that each differ from the last at one site: away from `home`, and back again."""
    rng, allowed = np.random.default_rng(seed), network.sites.allowed
    while True:
        design, site = home.copy(), rng.choice(np.flatnonzero(allowed.sum(axis=1) > 1))
        design[site] = rng.choice(np.setdiff1d(np.flatnonzero(allowed[site]), home[site]))
        yield design
        yield home
