"""The benchmarks' yardsticks: their networks, readers and measures."""

import sys

import numpy as np
import pandas as pd
import pytest

import resilnet
from benchmarks import command, headline, networks, public, regions
from benchmarks.targets import Result, Target, cell
from benchmarks.trials import Trial, judge
from tests.networks import tables


@pytest.mark.parametrize("name", ["regions-20", "regions-20-joined"])
def test_the_stored_front_of_regions_is_the_sum_of_their_fronts(name):
    recipe = networks.REGIONS[name]
    front = regions.summed_front(networks.reference_front(recipe["network"]), regions.repeat(**recipe)[1])
    assert front.to_numpy() == pytest.approx(networks.reference_front(name).to_numpy(), rel=1e-9)


def test_the_summed_front_is_the_exact_front_of_the_regions():
    small = tables(
        sites="site,role,fixed_cost,node_penalty\nA,dc,5,4\nB,dc,9,1\nM,market,,",
        supply="site,item,unit_cost\nA,x,1\nB,x,2",
        lanes="origin,destination,unit_cost,link_penalty\nA,M,1,1\nB,M,1,1",
        demand="site,item,quantity\nM,x,10",
    )
    whole, factors = regions.repeat(small, count=3, seed=1)
    summed = regions.summed_front(resilnet.solve_exact(small, workers=1).front, factors)
    assert len(summed) >= 4
    exact = resilnet.solve_exact(whole, workers=1).front[regions.OBJECTIVES]
    assert summed.to_numpy() == pytest.approx(exact.to_numpy())
    with pytest.raises(SystemExit, match="budget"):
        regions.repeat(small | tables(settings="setting,value\nbudget,50"), count=3, seed=1)


@pytest.mark.parametrize(
    ("reader", "text", "cheapest"),
    [
        # Both depots open, for 7 + 11. Only the first holds the customer of 6, so the rest use the second.
        (public.yang, "2 3  6 5  7 11  6 2 3  12 1  2 20  3 30", 18 + 12 + 20 + 30),
        # Opening costs 100 + 10 + 20. One depot takes its 4 units at 1 + 3, and the other 3 at 2 + 5.
        (public.fernandes, "1 2 1  7  9 100  1 2  4 10 9 20  3 5", 130 + 16 + 21),
    ],
)
def test_a_public_format_is_read_as_its_problem(reader, text, cheapest, tmp_path):
    (tmp_path / "instance").write_text(text)
    run = resilnet.solve_exact(reader(tmp_path / "instance"), objectives="cost", workers=1)
    assert run.front["cost"][0] == pytest.approx(cheapest)


def test_a_cheapest_plan_is_judged_by_its_gaps():
    front, bounded = pd.DataFrame({"cost": [125.0, 150.0]}), {"lower_bounds": {"cost": 110.0}}
    trial = Trial("a", str, 1, best_cost=100)

    def gaps_and_faults(front, outcome):
        figures = judge(trial, front, outcome)
        return figures["gap_to_best"], figures["gap_to_bound"], figures["faults"]

    assert gaps_and_faults(front, bounded) == pytest.approx((0.25, 0.12, 0))
    assert gaps_and_faults(front, {}) == (0.25, 1, 0)
    assert gaps_and_faults(front / 2, bounded)[2] == 1
    assert gaps_and_faults(front[:0], {}) == (np.inf, 1, 0)


def test_a_front_is_judged_by_its_coverage_and_its_cheapest_plan():
    reference = pd.DataFrame({"cost": [100.0, 200.0], "impact": [2.0, 1.0]})
    trial = Trial("a", str, 1, reference=lambda: reference)
    figures = judge(trial, reference[1:], {})
    # Each point covers 1.1 × 0.1, and they share 0.1 × 0.1.
    assert (figures["coverage"], figures["gap_to_best"]) == pytest.approx((0.11 / 0.21, 1.0))
    assert judge(trial, reference[:0], {})["coverage"] == 0


def test_a_target_holds_for_the_median_or_for_every_run():
    blank = Result(*[np.nan] * len(Result._fields))
    results = [blank._replace(coverage=value, megabytes=100 * value) for value in (0.9, 0.95, 0.99)]
    assert cell(results, "coverage") == "0.950 (0.900)"
    assert Target("coverage", 0.95).is_met(results)
    assert not Target("coverage", 0.95, in_every_run=True).is_met(results)
    assert Target("megabytes", 96).is_met(results)
    assert not Target("megabytes", 96, in_every_run=True).is_met(results)
    assert not Target("coverage", 0.5).is_met([*results, blank])


def test_each_reference_front_of_the_headline_is_there():
    assert all(len(trial.reference()) > 1 for trial in headline.invented_trials() if trial.reference)


def test_a_command_that_fails_is_not_taken_for_a_measurement():
    failing = sys.executable, "-c", "print('why'); raise SystemExit(3)"
    assert command.measure(*failing, statuses=(3,)).output == "why\n"
    with pytest.raises(SystemExit, match="status 3"):
        command.measure(*failing)


def test_a_run_against_a_clone_is_that_clones(tmp_path):
    (package := tmp_path / "resilnet").mkdir()
    (package / "__init__.py").touch()
    (package / "__main__.py").write_text("print('the clone')")
    assert command.resilnet("--help", **command.environment_for(tmp_path)).output == "the clone\n"


def test_joined_regions_share_one_set_of_recipes():
    tables, _ = regions.repeat("six-tier-small", count=2, seed=1, joined=True)
    joined, small = resilnet.load_network(tables), resilnet.load_network("six-tier-small")
    assert joined.tables["recipes"].equals(small.tables["recipes"])
    assert len(joined.tables["sites"]) == 2 * len(small.tables["sites"])
