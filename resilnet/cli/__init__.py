"""Thin commands over the Python API. Heavy libraries are imported only once a command runs."""

from resilnet.clock import note_launch


def main() -> None:
    note_launch()
    from resilnet.cli.app import app

    app(prog_name="resilnet")
