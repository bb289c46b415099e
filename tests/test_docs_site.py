"""The API reference is complete, and the pages name only what exists. `make docs` checks their links."""

import dataclasses
import inspect
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest

import resilnet
import resilnet.plots

ROOT = Path(__file__).parents[1]
LISTED = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.MULTILINE)
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
# The other members of a network serve the solvers.
ONLY = {"Network": {"name", "warnings", "tables", "given_tables"}}


def described(thing, section):
    """The names that have an entry in this section of a Google-style docstring."""
    found = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    return set(re.findall(r"^    \**(\w+): +\S", found[1], re.MULTILINE)) if found else set()


def function_faults(function):
    signature = inspect.signature(function)
    parameters = set(signature.parameters) - {"self"}
    faults = [f"{function.__name__}({name})" for name in sorted(parameters ^ described(function, "Args"))]
    returns = signature.return_annotation not in (None, "None", signature.empty)
    if returns and "\nReturns:\n" not in (inspect.getdoc(function) or ""):
        faults.append(f"what {function.__name__} returns")
    return faults


def class_faults(kind):
    members = {}
    for base in reversed(kind.__mro__):
        members |= vars(base) if base is kind or kind.__name__ in ONLY else {}
    if dataclasses.is_dataclass(kind):
        members |= {field.name: None for field in dataclasses.fields(kind)}
    faults = []
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
        faults += sorted(set(inspect.signature(kind).parameters) ^ described(kind, "Args"))
    for name in ONLY.get(kind.__name__) or [name for name in members if not name.startswith("_")]:
        member = members[name]
        if inspect.isfunction(member):
            faults += function_faults(member)
        elif name not in described(kind, "Attributes") and not (
            isinstance(member, property) and member.__doc__
        ):
            faults.append(name)
    return faults


def test_the_reference_lists_every_public_name():
    public = {f"{module.__name__}.{name}" for module in (resilnet, resilnet.plots) for name in module.__all__}
    assert public - set(LISTED) == set()


@pytest.mark.parametrize("name", LISTED)
def test_every_parameter_and_attribute_is_described(name):
    thing = pkgutil.resolve_name(name)
    assert inspect.getdoc(thing)
    assert (class_faults if inspect.isclass(thing) else function_faults)(thing) == []


def test_a_missing_or_outdated_description_is_found():
    def ship(origin, quantity) -> float:
        """Ship goods.

        Args:
            origin: Where from. It is no
                quantity: at all.
            route: By which way.
        """

    @dataclasses.dataclass
    class Lane:
        """A lane.

        Attributes:
            origin: Where from.
        """

        origin: str
        capacity: float

    assert function_faults(ship) == ["ship(quantity)", "ship(route)", "what ship returns"]
    assert class_faults(Lane) == ["capacity"]


def test_the_source_files_that_pages_name_exist():
    named = {
        (page.name, path)
        for page in PAGES
        for path in re.findall(r"`([\w/]+/\w+\.py)`", page.read_text(encoding="utf-8"))
    }
    assert named
    assert not {
        one for one in named if not any((base / one[1]).exists() for base in (ROOT, ROOT / "resilnet"))
    }


def test_the_diagram_shows_every_layer():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = re.findall(r"\w+", " ".join(settings["tool"]["importlinter"]["contracts"][0]["layers"]))
    boxes = re.findall(
        r'class="name">([^<]+)', (ROOT / "docs" / "architecture.svg").read_text(encoding="utf-8")
    )
    assert {name.split(".")[0] for box in boxes for name in box.split(", ")} == set(layers)
