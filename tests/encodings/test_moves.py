"""Every operator, on random networks that between them call for all."""

import inspect
import threading
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import regions
from resilnet.core.encoding import Parents
from resilnet.core.objectives import OBJECTIVES
from resilnet.encodings import (
    design_methods,
    link_methods,
    link_moves,
    piece_methods,
    price_moves,
    provision_moves,
    site_moves,
)
from resilnet.encodings.decoding import Method
from resilnet.encodings.genome import TOP_PRICE
from resilnet.evaluation.links import KEPT, ON_TRIAL
from resilnet.loading import load_network
from resilnet.models import model_of
from tests.networks import provision_tables, random_tables

NEVER = threading.Event()
EVERY_KIND = {"single_moves": 0.5}


def in_regions(seed):
    """Its lanes are local. One depot has safety stock."""
    tables = regions.repeat("four-tier-small", count=6, seed=seed)[0]
    return tables | {
        "safety_stock": tables["handling"]
        .iloc[:1][["site"]]
        .assign(item=tables["demand"]["item"].iloc[0], unit_cost=5)
    }


def single_sourced_once(seed):
    """One scenario and period, in which customers are assigned whole."""
    tables = random_tables(seed)
    tables["sites"]["max_sources"] = np.where(tables["sites"]["role"] == "market", 1, np.nan)
    return {
        name: table[table.filter(["scenario", "period"]).isna().all(axis=1)]
        for name, table in tables.items()
        if name not in ("settings", "scenarios", "disruptions", "outages")
    }


def timed(seed):
    tables = stored_and_counted_by_period(seed)
    tables["sites"]["opens_from"] = np.where(tables["sites"]["role"].isin(["plant", "dc"]), 1, np.nan)
    return tables


def stored_and_counted_by_period(seed):
    tables = random_tables(seed)
    tables["settings"] = pd.DataFrame({"setting": ["periods", "link_scope"], "value": [2, "period"]})
    tables["handling"] = pd.DataFrame([{"site": "D", "storage": 20}])
    tables["sites"].loc[4, ["max_sources", "critical_threshold"]] = 1, 60
    return tables


DRAWS = (
    timed,
    random_tables,
    provision_tables,
    in_regions,
    single_sourced_once,
    stored_and_counted_by_period,
)


def apply_every_operator(tables, seed):
    """Each must give true plans, and leave its parents alone. Returns the operators."""
    model = model_of(network := load_network(tables))
    encoding, scorer = model.encoding(OBJECTIVES, Random(seed), EVERY_KIND), model.scorer()
    parent, mate = (encoding.decoder(task, 200, NEVER).child for task in encoding.first_tasks(3, ())[1:])
    before, weights = (parent.genome.copy(), mate.genome.copy()), np.ones(len(encoding.objectives))
    for place, operator in enumerate(encoding.operators):
        task = encoding.vary(place, Parents(parent, mate, weights if operator.directed else None))
        assert network.sites.allowed[np.arange(network.shape[2]), task.genome.design].all()
        offspring = encoding.decoder(task, encoding.evaluations(task), NEVER)
        assert 1 <= offspring.evaluations <= encoding.evaluations(task)
        for genome, routing in (offspring.child, *offspring.others):
            assert not (genome.links == ON_TRIAL).any()
            assert (genome.links.ravel()[routing.links] == KEPT).all()
            assert not (genome.capped & routing.critical).any()
            score = scorer(encoding.plan(routing))
            assert score.feasible == (not routing.violation), operator.name
            assert routing.violation or score.objectives[:3] == pytest.approx(
                routing.objectives[:3], rel=1e-7
            )
    for old, now in zip(before, (parent.genome, mate.genome), strict=True):
        for gene in ("design", "capped", "links", "prices"):
            assert np.array_equal(getattr(old, gene), getattr(now, gene))
        assert all(map(np.array_equal, old.provisions or (), now.provisions or ()))
    assert len({operator.name for operator in encoding.operators}) == len(encoding.operators)
    return encoding.operators


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([random_tables, provision_tables]))
def test_operators_give_true_plans_on_random_networks(seed, draw):
    assert apply_every_operator(draw(seed), seed)


def classes(*modules):
    return [
        kind
        for module in modules
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if kind.__module__ == module.__name__
    ]


def test_every_move_and_every_method_is_reached():
    operators = [operator for draw in DRAWS for operator in apply_every_operator(draw(2), 2)]
    moves = {
        name
        for kind in classes(site_moves, link_moves, price_moves, provision_moves)
        for name, function in inspect.getmembers(kind, inspect.isfunction)
        if list(inspect.signature(function).parameters) == ["self", "family"] and not name.startswith("_")
    }
    parts_of_others = {"follow", "cap_site", "reprice_links"}
    assert {operator.move.__name__ for operator in operators} == moves - parts_of_others | {"keep"}
    methods = {
        kind for kind in classes(link_methods, piece_methods, design_methods) if issubclass(kind, Method)
    }
    reached_by_other_tests = {design_methods.Lift, design_methods.AddSites, link_methods.Branch}
    assert {type(operator.method) for operator in operators} == methods - reached_by_other_tests


def test_an_idle_row_of_safety_stock_takes_no_operator_away():
    tables = in_regions(0)
    plain = {name: table for name, table in tables.items() if name != "safety_stock"}
    without, with_it = (
        {
            one.name
            for one in model_of(load_network(given)).encoding(OBJECTIVES, Random(0), EVERY_KIND).operators
        }
        for given in (plain, tables)
    )
    assert "walk" in without
    assert without < with_it


def test_price_genes_give_back_the_weights_that_they_were_aimed_at():
    encoding = model_of(load_network("six-tier-small")).encoding(OBJECTIVES, Random(0))
    genome = encoding.first.genome.copy()
    encoding.pricing.aim(genome, np.array([2.0, 500.0, 3000.0]))
    assert encoding.pricing.weights(genome, OBJECTIVES) == pytest.approx([1, 250, 1500], rel=0.01)
    encoding.pricing.aim(genome, np.array([0.0, 1.0, 0.0]))
    assert genome.prices[0] == TOP_PRICE
