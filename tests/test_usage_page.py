"""The examples in docs/usage.md run as they are written, on a smaller budget, and no command is left out."""

import re
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app

PAGE = (Path(__file__).parents[1] / "docs" / "usage.md").read_text(encoding="utf-8")


def blocks(language):
    found = re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)
    assert found
    return [re.sub(r'(evaluations[ =]|"n_eval", )\d+', r"\g<1>200", block) for block in found]


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


COMMANDS = dict(commands(typer.main.get_command(app)))


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        assert CliRunner().invoke(app, line.split()[1:], catch_exceptions=False).exit_code == 0, line
    assert (tmp_path / "my-design" / "front.csv").exists()


@pytest.mark.parametrize("program", blocks("python"), ids=["solve", "SMS-EMOA", "MOEA/D"])
def test_the_programs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(program, names)
    run = names["run"]
    assert resilnet.recheck(run.network, run.plan(1)).cost == pytest.approx(run.front["cost"][0])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_listed_with_its_options(name):
    (row,) = re.findall(rf"^\| \[`{name} .*", PAGE, re.MULTILINE)
    if "see below" in row:
        row = PAGE.split(f"\n### {name}\n")[1].split("\n#")[0]
    listed = set(re.findall(r"`(--[\w-]+)", row)) | ({"--time", "--out"} if "study" in name else set())
    assert listed == {flag for one in COMMANDS[name].params for flag in one.opts if flag.startswith("--")}
