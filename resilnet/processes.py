"""Starts a part of resilnet in a process of its own, which can be ended at any moment."""

import sys

_PROGRAM = """
import importlib, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C here too, but the caller decides
module, *sys.path[:] = sys.argv[1:]
importlib.import_module(module).serve()
"""


def serving_command(module: str) -> list[str]:
    """Calls the module's `serve`. It finds libraries where the caller does, as a notebook needs."""
    return [sys.executable, "-P", "-c", _PROGRAM, module, *map(str, sys.path)]
