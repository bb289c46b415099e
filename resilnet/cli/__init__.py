"""Thin commands over the Python API. Heavy libraries are imported only once a command runs."""

import gc
import io
import os
import sys

from resilnet.clock import note_launch


def main() -> None:
    note_launch()
    # Imports and the search make many objects and few cycles, so frequent collections only cost time.
    gc.set_threshold(100_000)
    from resilnet.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="resilnet")
    except SystemExit as ending:
        # A solver that was left behind may run on for minutes, and the interpreter would have to wait for it.
        highs = sys.modules.get("resilnet.highs")
        if highs is not None and highs.is_solving() and isinstance(ending.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise
