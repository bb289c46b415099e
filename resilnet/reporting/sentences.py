"""What the summary, the report and workbooks say of a run as a whole: its proofs and its warnings."""

from resilnet.models import AnyNetwork
from resilnet.reporting.hazard_text import hazard_sentences, hazard_warnings
from resilnet.reporting.style import amount
from resilnet.results.anticipation import first_stocking_up
from resilnet.results.recommendation import highlights
from resilnet.results.run import Run

WEAKEST_GAP = 1 / 3
"""A lower bound that lies further than this share below the front's best says too little to be shown."""


def proof_scope(run: Run) -> str:
    """To follow the word "proven": which hazards and figures the proof leaves out."""
    check = run.info["outcome"].get("hazards")
    scenarios = f" for the {check['scenarios']} scenarios used" if check and not check["complete"] else ""
    return scenarios + ignoring(run.network)


def ignoring(network: AnyNetwork) -> str:
    """To follow a claim of proof: the columns that hold numbers and were not read, if there are any."""
    columns = [f"{one.column} in {one.table}" for one in network.warnings if one.ignored_numbers]
    return f" (ignoring the column{'s' * (len(columns) > 1)} {', '.join(columns)})" if columns else ""


def useful_bounds(run: Run) -> dict[str, float]:
    """The run's proven lower bounds, without those that are too weak to say anything."""
    bounds = {}
    for name, bound in (run.info["outcome"].get("lower_bounds") or {}).items():
        best = float(run.front[name].min())
        if bound is not None and best - bound <= WEAKEST_GAP * abs(best):
            # A front holds ten significant digits.
            bounds[name] = best if abs(best - bound) <= 1e-9 * abs(best) else bound
    return bounds


def run_notes(run: Run) -> list[str]:
    """What is proven about the cheapest plan, and what else the reader should know of how the run went."""
    outcome, notes = run.info["outcome"], []
    if (bound := useful_bounds(run).get("cost")) is not None:
        best = run.front["cost"].min()
        gap = (best - bound) / abs(best) if best else 0.0
        scope = proof_scope(run)
        notes.append(
            f"Proven gap{scope}: no plan is more than {max(gap, 1e-4):.2%} cheaper than the cheapest found."
            if gap > 1e-6
            else f"The cheapest plan is proven{scope}: no plan costs less."
        )
    elif "cost" in (outcome.get("lower_bounds") or {}):
        notes.append("No useful bound on cost was proven in the time. For one, run: resilnet bounds RUN")
    return notes + hazard_sentences(run)


def result_warnings(run: Run) -> list[str]:
    """The warnings that are repeated beside a result."""
    warnings = [str(problem) for problem in run.network.warnings if problem.ignored_numbers]
    return warnings + _outcome_warnings(run)


def all_warnings(run: Run) -> list[str]:
    return [*map(str, run.network.warnings), *_outcome_warnings(run)]


def _outcome_warnings(run: Run) -> list[str]:
    return [
        *hazard_warnings(run),
        *filter(None, [_foreseen(run), run.info["outcome"].get("cluster_fallback")]),
    ]


def _foreseen(run: Run) -> str:
    if run.front.empty or not (found := first_stocking_up(run, highlights(run).values())):
        return ""
    return (
        f"Plan {found.plan} stocks up for a disruption that has not begun. In the scenario "
        f"{found.scenario!r} it has {amount(found.quantity)} more of {found.item!r} by period "
        f"{found.period}, when nothing yet says that it will come. If disruptions come unannounced, set "
        "foresight to none in settings."
    )
