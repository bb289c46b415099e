"""A small invented network, and ways to save it."""

import csv
import io
import warnings
from pathlib import Path

import openpyxl
import pytest

import resilnet
from tests.networks import tables

BASE = {
    "settings": "setting,value\nperiods,2\nmin_service,0.3\nbudget,12500.5",
    "sites": "site,role,fixed_cost,latitude,longitude\n"
    "NA,supplier,,48.137,11.575\nZürich,plant,1234.5,47.377,8.542\n001,market,,45.464,9.19",
    "levels": "site,level,cost,protection\nZürich,high,2500,0.5",
    "supply": "site,item,capacity,unit_cost,defect_rate\nNA,ore,1500000,1.234,0.07",
    "production": "site,item,capacity,unit_cost\nZürich,steel,2000,0.25",
    "recipes": "item,material,quantity\nsteel,ore,1.125",
    "lanes": "origin,destination,unit_cost\nNA,Zürich,0.5\nZürich,001,2",
    "demand": "site,item,quantity,lost_sale_cost\n001,steel,1200,40.5",
    "scenarios": "scenario,probability\ncalm,0.7\nstorm,0.3",
    "disruptions": "scenario,site,loss\nstorm,Zürich,0.6",
}


def load(base=BASE, **changes):
    """The network with some tables replaced, or with None removed."""
    return resilnet.load_network(tables(**{name: text for name, text in (base | changes).items() if text}))


def problems(source):
    """The problems that a network is refused for. `source` is a path, or changes to the sample."""
    with pytest.raises(resilnet.InputError) as caught:
        load(**source) if isinstance(source, dict) else resilnet.load_network(source)
    return caught.value.problems


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def save_folder(folder, encoding="utf-8", base=BASE, **changes):
    folder.mkdir(exist_ok=True)
    for name, text in (base | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return folder


def typed(cell):
    """What a spreadsheet stores when this is typed, with 001 in a cell formatted as text."""
    try:
        return cell if cell.startswith("00") else float(cell)
    except ValueError:
        return cell or None


def as_workbook(base=BASE):
    """Written by a library that the package does not use."""
    book = openpyxl.Workbook()
    for name, text in base.items():
        sheet = book.create_sheet(name)
        for row in rows(text):
            sheet.append(list(map(typed, row)))
    return book


def case(name):
    return str(Path(__file__).parents[1] / "cases" / name)


def said(network):
    """What `check` warns of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        resilnet.check(network)
    return [str(warning.message) for warning in caught]


def lanes_of(network, *columns):
    """The rows of the lanes that a network has in the end, sorted, with None for a blank number."""
    table = network.tables["lanes"][["origin", "destination", *(columns or ["unit_cost"])]]
    return sorted(map(tuple, table.astype(object).where(table.notna(), None).to_numpy().tolist()))
