"""Thin commands over the Python API. Heavy libraries are imported only once a command runs."""

import gc
import io
import sys

from resilnet.clock import note_launch


def main() -> None:
    note_launch()
    # Imports and the search make many objects and few cycles, so frequent collections only cost time.
    gc.set_threshold(100_000)
    from resilnet.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="resilnet")
