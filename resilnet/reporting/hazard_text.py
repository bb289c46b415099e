"""What a run's check against its hazards found, in sentences."""

from resilnet.reporting.style import percent, precise
from resilnet.results.run import Run


def hazard_sentences(run: Run) -> list[str]:
    """The cheapest plan's cost under the hazards themselves. Empty if the run has no such check."""
    check = run.info["outcome"].get("hazards")
    if not check or check["complete"]:
        return []
    if check["exact"]:
        where = "Over every combination of the hazards that hit its sites"
        cost = precise(check["cost"])
    else:
        where = f"On fresh draws of the {check['hazards']} hazards"
        low, high = precise(check["low"]), precise(check["high"])
        cost = f"{precise(check['cost'])} (95% confidence limits {low} to {high})"
    hurried = f" Time allowed only {check['outcomes']} combinations of the hazards to be routed."
    return [
        f"{where}, plan {check['plan']}'s design costs {cost} and serves "
        f"{percent(check['service'])} of demand. "
        f"On the {check['scenarios']} scenarios used it costs {precise(check['scenario_cost'])}."
        + hurried
        * check.get("cut_short", False)
    ]


def hazard_warnings(run: Run) -> list[str]:
    check, found = run.info["outcome"].get("hazards"), []
    if check and not check["agrees"]:
        way = "understate" if check["scenario_cost"] < check["cost"] else "overstate"
        found.append(
            f"The scenarios {way} the cost of plan {check['plan']}: {precise(check['scenario_cost'])} "
            f"against {precise(check['cost'])} under the hazards. Raise max_scenarios, or allow more time."
        )
    if check and not check["keeps_rules"]:
        found.append(
            f"Plan {check['plan']} keeps the service rules in every scenario, but the hazards make it break "
            f"them with a chance of {check['breach']:.1%}. Raise max_scenarios to guard against more."
        )
    return found
