"""Design supply networks for cost, environmental impact and resilience.

The names in `__all__` are the public API. They load on first use, which keeps the command line quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resilnet.api.checking import check, recheck
    from resilnet.api.comparing import compare
    from resilnet.api.converting import new_network, save_network
    from resilnet.api.evaluating import evaluate
    from resilnet.api.exact import lower_bounds, solve_exact, write_model
    from resilnet.api.generating import generate
    from resilnet.api.picking import Pick, pick
    from resilnet.api.presenting import plot, report
    from resilnet.api.progress import Progress
    from resilnet.api.pymoo_problem import PymooProblem
    from resilnet.api.saving import export, export_front, save_run
    from resilnet.api.solving import solve
    from resilnet.core.plan import Plan
    from resilnet.core.score import Score
    from resilnet.errors import InputError, InputWarning, NoFeasiblePlan
    from resilnet.loading import load_network
    from resilnet.network.records import Network
    from resilnet.results.folder import load_run
    from resilnet.results.run import Run
    from resilnet.studies.conservatism import study_conservatism
    from resilnet.studies.foresight import study_foresight
    from resilnet.studies.simulation import study_simulation
    from resilnet.studies.strategies import study_strategies
    from resilnet.studies.stress import study_stress
    from resilnet.studies.study import Study
    from resilnet.studies.sweep import study_sweep
    from resilnet.studies.validation import validate
    from resilnet.studies.worth import study_worth

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "InputWarning",
    "Network",
    "NoFeasiblePlan",
    "Pick",
    "Plan",
    "Progress",
    "PymooProblem",
    "Run",
    "Score",
    "Study",
    "check",
    "compare",
    "evaluate",
    "export",
    "export_front",
    "generate",
    "load_network",
    "load_run",
    "lower_bounds",
    "new_network",
    "pick",
    "plot",
    "recheck",
    "report",
    "save_network",
    "save_run",
    "solve",
    "solve_exact",
    "study_conservatism",
    "study_foresight",
    "study_simulation",
    "study_strategies",
    "study_stress",
    "study_sweep",
    "study_worth",
    "validate",
    "write_model",
]

_HOMES = {
    "api.checking": ("check", "recheck"),
    "api.comparing": ("compare",),
    "api.converting": ("new_network", "save_network"),
    "api.evaluating": ("evaluate",),
    "api.exact": ("lower_bounds", "solve_exact", "write_model"),
    "api.generating": ("generate",),
    "api.picking": ("Pick", "pick"),
    "api.presenting": ("plot", "report"),
    "api.progress": ("Progress",),
    "api.pymoo_problem": ("PymooProblem",),
    "api.saving": ("export", "export_front", "save_run"),
    "api.solving": ("solve",),
    "errors": ("InputError", "InputWarning", "NoFeasiblePlan"),
    "core.plan": ("Plan",),
    "core.score": ("Score",),
    "loading": ("load_network",),
    "network.records": ("Network",),
    "results.folder": ("load_run",),
    "results.run": ("Run",),
    "studies.conservatism": ("study_conservatism",),
    "studies.foresight": ("study_foresight",),
    "studies.simulation": ("study_simulation",),
    "studies.strategies": ("study_strategies",),
    "studies.stress": ("study_stress",),
    "studies.study": ("Study",),
    "studies.sweep": ("study_sweep",),
    "studies.validation": ("validate",),
    "studies.worth": ("study_worth",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            importlib.import_module(f"{__name__}.reporting.notebook")  # which registers the classes' views
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
