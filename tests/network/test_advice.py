"""An error's advice must not lead to a wrong answer, and rows that are no data must not be read as data."""

import warnings

import pytest

import resilnet
from tests.networks import tables

FARM = {
    "sites": "site,role\nFarm,supplier\nTown,market",
    "supply": "site,item,capacity,unit_cost\nFarm,oats,50,2",
    "lanes": "origin,destination\nFarm,Town",
    "demand": "site,item,quantity\nTown,oats,10",
}
HAZARDS = "hazard,probability,site,loss\nflood,0.1,Farm,0.2\nfire,0.2,Farm,0.3"


def said(tmp_path, **texts):
    """The errors, or else the warnings."""
    for name, text in (FARM | texts).items():
        if text is not None:
            (tmp_path / f"{name}.csv").write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            resilnet.check(tmp_path)
        except resilnet.InputError as error:
            return f"Error: {error}"
    return " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("texts", "right", "wrong"),
    [
        ({"sites": "site,role,fixed_cost_per_period\nFarm,supplier,1"}, "sum over all periods", "Rename"),
        ({"sites": "site,role,annual fixed cost\nFarm,supplier,1"}, "sum over all periods", "Rename"),
        ({"supply": "site,item,capacity per year\nFarm,oats,1"}, "Most per period. Convert", "Rename"),
        ({"supply": "site,item,capacity (kt)\nFarm,oats,1"}, "Convert these figures", "Rename"),
        ({"supply": "site,item,capacty\nFarm,oats,1"}, "Rename it to 'capacity'", "Convert"),
        ({"supply": "site,item,capacity\nFarm,oats,5 kt"}, "converted to the unit", "with no unit"),
        ({"supply": "site,item,unit_cost\nFarm,oats,n/a"}, "would make it free", "leave it blank"),
        ({"sites": None, "items": "item,weight\noats,1"}, "sites: this table is missing", "Rename"),
        ({"scenarios": "scenario,probability\nflood,0.1"}, "nothing happens, add a scenario", "Remove"),
        (
            {"demand": "site,item,channel,quantity\nTown,oats,web,1\nTown,oats,shop,2"},
            "Only 'channel'",
            "Remove",
        ),
        ({"demand": "site,item,quantity\nTown,oats,1\nTown,oats,2"}, "add up their quantities", "Remove"),
        (
            {"demand": "site,item,year,month,quantity\nTown,oats,2027,1,1\nTown,oats,2028,1,2"},
            "Only 'year'",
            "Remove",
        ),
    ],
)
def test_a_remedy_keeps_what_the_figures_mean(texts, right, wrong, tmp_path):
    assert right in (message := said(tmp_path, **texts))
    assert wrong not in message


@pytest.mark.parametrize(
    "texts",
    [
        {"hazards": HAZARDS + "\nTotal,0.3,Farm,0.5"},
        {"hazards": HAZARDS + "\nTotal,0.3,,0.5"},
        {"supply": FARM["supply"] + "\nFarm,TOTAL,50,"},
        {"levels": "site,level,cost\nFarm,wall,1\nFarm,pump,2\nFarm,Total,3"},
        {"lanes": "origin,destination,route,capacity\nFarm,Town,road,9\nFarm,Town,rail,8\nFarm,Town,Sum,17"},
        {"demand": FARM["demand"] + "\nTotal,,10"},
        {"scenarios": "scenario,probability\nwet,0.5\ndry,0.5\nTotal,1"},
    ],
)
def test_a_row_of_totals_is_refused(texts, tmp_path):
    assert (message := said(tmp_path, **texts)).startswith("Error")
    assert "row of totals" in message


def test_a_site_or_a_level_may_be_called_total():
    given = {name: text.replace("Farm", "Total") for name, text in FARM.items()}
    network = resilnet.load_network(tables(**given, levels="site,level,cost,protection\nTotal,total,5,1"))
    assert network.labels.levels[0] == ("total",)


@pytest.mark.parametrize("text", ["", "hazard,probability,site,loss\n"])
def test_empty_hazards_are_doubted(text, tmp_path):
    assert "no site ever fails" in said(tmp_path, hazards=text)


@pytest.mark.filterwarnings("error::resilnet.InputWarning")
@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_the_empty_tables_of_a_template_are_not(name, tmp_path):
    resilnet.save_network(tables(**FARM), tmp_path / name)
    assert not resilnet.load_network(tmp_path / name).warnings
