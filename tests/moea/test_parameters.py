from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest

from resilnet.tuning.parameters import NetworkSize, SearchParameters, parameters_for

TINY = NetworkSize(scenarios=10, periods=4, balances=100, candidates=5, limited_lanes=0)


@pytest.mark.parametrize("objectives", [1, 3])
@pytest.mark.parametrize("measure", ["balances", "candidates", "limited_lanes"])
def test_a_network_one_percent_larger_gets_nearly_the_same_settings(measure, objectives):
    sizes = (TINY._replace(**{measure: size}) for size in 10 * 1.01 ** np.arange(900))
    settings = [asdict(parameters_for(size, objectives)) for size in sizes]
    assert settings[0] != settings[-1]
    for name in settings[0].keys() - {"sketch_scenarios", "stocked_items"}:
        values = [one[name] for one in settings]
        rounding = isinstance(values[0], int)
        assert max(abs(new - old) for old, new in pairwise(values)) <= 0.02 * np.ptp(values) + rounding, name


def test_a_small_network_has_the_defaults():
    assert parameters_for(TINY, 3) == SearchParameters()
