"""Programs and scripts written against a release keep working: its interface may grow, but nothing may go.

Each file in `released/` describes a release's interface. Running this file prints that of the importable
resilnet, so a new release is pinned with `python tests/test_release.py > tests/released/COMMIT.json`.
"""

import inspect
import json
from pathlib import Path

import pytest
import typer

import resilnet
import resilnet.plots
from resilnet.cli.app import app

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
REQUIRED = "required"
# Programs only receive the other classes, so their constructors are not part of the interface.
CONSTRUCTED = {"InputError", "NoFeasiblePlan", "Plan"}
# These functions return a class that has no public name.
RETURNS_A_RECORD = ("compare", "validate")
# The other attributes of a network serve the solvers.
NETWORK_MEMBERS = {"name", "tables", "warnings"}


def parameters(function):
    """Each parameter's kind, with its position if it can be passed by position, and its default."""
    described = {}
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        kind = one.kind.description + ("" if one.kind is one.KEYWORD_ONLY else f" {position}")
        variadic = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        default = "empty" if variadic else REQUIRED if one.default is one.empty else repr(one.default)
        described[one.name] = f"{kind} = {default}"
    return described


def members(cls):
    """A class's public attributes. A named tuple can be unpacked, so its fields have positions."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("resilnet")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    if issubclass(cls, Exception):
        names |= set(vars(cls("message")))
    if cls is resilnet.Network:
        names &= NETWORK_MEMBERS
    described = {name: "attribute" for name in sorted(names) if not name.startswith("_")}
    described |= {name: "method" for name in described if inspect.isfunction(getattr(cls, name, None))}
    described |= {name: f"field {place}" for place, name in enumerate(getattr(cls, "_fields", ()))}
    built_in = (base for base in cls.__mro__[:-1] if base.__module__ == "builtins")
    return described | {f"is a {base.__name__}": "base" for base in built_in}


def describe_class(name, cls):
    yield name, (described := members(cls))
    if cls.__name__ in CONSTRUCTED:
        yield f"{name}()", parameters(cls)
    for member, kind in described.items():
        if kind == "method":
            yield f"{name}.{member}()", parameters(getattr(cls, member))


def describe_module(module):
    yield module.__name__, dict.fromkeys(module.__all__, "name")
    for name in module.__all__:
        value, full_name = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.isclass(value):
            yield from describe_class(full_name, value)
        elif callable(value):
            yield f"{full_name}()", parameters(value)
        if name in RETURNS_A_RECORD:
            returned = inspect.signature(value, eval_str=True).return_annotation
            yield from describe_class(f"result of {full_name}", returned)


def describe_command(name, command):
    described, position = {}, 0
    for one in command.params:
        default = REQUIRED if one.required else repr(one.default)
        if one.param_type_name == "argument":
            position += 1
            described[f"argument {position}"] = f"{'one value' if one.nargs == 1 else 'values'} = {default}"
        else:
            kind = "flag" if one.is_flag else "repeatable option" if one.multiple else "option"
            described |= dict.fromkeys((*one.opts, *one.secondary_opts), f"{kind} = {default}")
    described |= dict.fromkeys(command.context_settings.get("help_option_names", ()), "help")
    yield f"$ {name}", described
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from describe_command(f"{name} {word}", subcommand)


def interface():
    """For each module, class, function and command, a description of each of its parts."""
    commands = describe_command("resilnet", typer.main.get_command(app))
    return dict([*describe_module(resilnet), *describe_module(resilnet.plots), *commands])


def breaks(released, current):
    """A sentence for each change that could break a program. A required parameter may gain a default."""
    for owner, parts in released.items():
        if owner not in current:
            yield f"{owner} is gone"
            continue
        for part, before in parts.items():
            now = current[owner].get(part, "gone")
            relaxed = before.endswith(REQUIRED) and now.startswith(before.removesuffix(REQUIRED))
            if now != before and not relaxed:
                yield f"{owner}: {part} was '{before}', and is '{now}'"
        for part, now in current[owner].items():
            if part not in parts and now.endswith(REQUIRED):
                yield f"{owner}: {part} is new and required"


def test_nothing_released_is_gone_or_changed():
    assert RELEASES
    current = interface()
    for release in RELEASES:
        assert list(breaks(json.loads(release.read_text()), current)) == []


@pytest.mark.parametrize(
    ("changed", "is_a_break"),
    [
        (lambda a, b=1, *, c=2, d=3: None, False),
        (lambda a=0, b=1, d=3, *, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=5, *, c=2: None, True),
        (lambda a, d=3, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
        (lambda renamed, b=1, *, c=2: None, True),
    ],
)
def test_only_additions_are_allowed(changed, is_a_break):
    released = {"f()": parameters(lambda a, b=1, *, c=2: None)}
    assert any(breaks(released, {"f()": parameters(changed)})) == is_a_break
    assert any(breaks(released, {}))


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
