"""The examples in docs/usage.md run as they are written."""

import re
from pathlib import Path

from typer.testing import CliRunner

from resilnet.cli.app import app

PAGE = (Path(__file__).parents[1] / "docs" / "usage.md").read_text(encoding="utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block("sh").splitlines():
        assert CliRunner().invoke(app, line.split()[1:], catch_exceptions=False).exit_code == 0, line
    assert (tmp_path / "my-design" / "front.csv").exists()


def test_the_program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(block("python"), {})
    assert (tmp_path / "more-demand" / "front.csv").exists()
