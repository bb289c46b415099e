"""What the summary, the report and workbooks say in words about a run and its plans."""

from collections.abc import Sequence

import numpy as np

from resilnet.core.objectives import FIGURES
from resilnet.core.score import Score
from resilnet.models import AnyNetwork, model_of
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN
from resilnet.reporting.hazard_text import hazard_sentences, hazard_warnings
from resilnet.reporting.style import short
from resilnet.results.anticipation import first_stocking_up
from resilnet.results.baseline import Baseline
from resilnet.results.recommendation import highlights, recommended_plan
from resilnet.results.roadmap import payback, plans_over_years
from resilnet.results.run import Run, network_with_periods, packed_plan, plan_score

WEAKEST_GAP = 1 / 3
"""A lower bound that lies further than this share below the front's best says too little to be shown."""
_MOST_NAMED = 6


def plan_story(run: Run, plan: int, baseline: Baseline | None) -> list[str]:
    """A few plain sentences on what a plan decides, costs and delivers, against the baseline if any."""
    score, recommended = plan_score(run, plan), recommended_plan(run)
    sentences = []
    if len(run.front) > 1:
        sentences.append(
            f"Plan {plan} is the recommended plan."
            if plan == recommended
            else f"This is plan {plan}. The recommended plan is {recommended}."
        )
    sentences.append(_costs(run, score, baseline))
    sentences.append(_payback(run, score, baseline))
    if "worst_service" in score:
        sentences.append(_service(run, score, baseline))
    sentences.append(_decisions(run, plan, baseline))
    if baseline and not baseline.score.feasible:
        sentences.append(
            "Today's network cannot keep every rule, so its figures are those of its nearest miss."
        )
    return [sentence for sentence in sentences if sentence]


def _decisions(run: Run, plan: int, baseline: Baseline | None) -> str:
    network, design = run.network, packed_plan(run, plan).design
    before = baseline.plan.design if baseline else np.full_like(design, CLOSED)
    level, level_before = network.sites.level[design], network.sites.level[before]
    is_open, was_open = network.sites.open_in(design), network.sites.open_in(before)
    opens_otherwise, closes_otherwise = (is_open != was_open).any(axis=0) & [~is_open[0], ~is_open[-1]]
    if baseline is None:
        closes_otherwise = is_open[0] > is_open[-1]

    def names(sites: np.ndarray, column: str = "") -> list[str]:
        """With the level or the period that the design's table has in this column."""
        named = []
        for site in np.flatnonzero(sites).tolist():
            detail = getattr(network.labels.described(site, design[site]), column, None)
            if isinstance(detail, int):
                named.append(f"{network.labels.sites[site]} in {period_words(network, detail)}")
            else:
                named.append(network.labels.sites[site] + f" ({detail})" * bool(detail))
        return named

    lists = {}
    for group in model_of(network).site_groups():
        is_new = (
            level != level_before
            if group.names_level
            else ~group.sites(before) | opens_otherwise | (is_open[0] > was_open[0])
        )
        lists[group.heading] = names(group.sites(design) & is_new, "level" if group.names_level else "opens")
    backup = network.sites.role == "backup"
    lists["closes"] = names(closes_otherwise & ~backup, "closes")
    lists["ends the contract with"] = names(closes_otherwise & backup, "closes")
    lists["keeps open"] = names(is_open[0] & (is_open[-1] > was_open[-1]) & was_open[0])
    lists["gives up the level of"] = names((level == OPEN) & (level_before >= FIRST_LEVEL))
    clauses = "; ".join(f"{verb} {listed(sites)}" for verb, sites in lists.items() if sites)
    if baseline is None:
        return f"It {clauses}." if clauses else ""
    return f"Against today's network, it {clauses}." if clauses else "It keeps today's sites as they are."


def period_words(network: AnyNetwork, period: int) -> str:
    """Such as "2031" or "period 3", for a period that is counted from 1."""
    return network.period_labels[period - 1] if network.period_labels else f"period {period}"


def _payback(run: Run, score: Score, baseline: Baseline | None) -> str:
    network = network_with_periods(run)
    if network is None or not plans_over_years(network) or baseline is None or baseline.out_of_reach:
        return ""

    def outcome(lost_sales: bool) -> str:
        value, period = payback(score, baseline.score, lost_sales)
        if period is None:
            when = "does not pay back by the last period"
        else:
            when = "is never behind" if period == 1 else f"pays back in {period_words(network, period)}"
        value *= abs(value) > 1e-9 * abs(baseline.score.cost)
        return f"{amount(value + 0.0, network.settings.currency)}, and it {when}"

    text = f"Its net present value against today is {outcome(True)}."
    return text + f" In spending alone it is {outcome(False)}." * (outcome(True) != outcome(False))


def _costs(run: Run, score: Score, baseline: Baseline | None) -> str:
    currency = run.network.settings.currency
    text = f"{'It' if len(run.front) > 1 else 'The plan'} costs {amount(score.cost, currency)}"
    if baseline is None:
        cheapest = run.front["cost"].min()
        if difference := _difference(score.cost, cheapest, currency):
            text += f", which is {difference} than the cheapest plan"
        return f"{text}." + (
            f" Its profit is {amount(score['profit'], currency)}." if "profit" in score else ""
        )
    if baseline.out_of_reach:
        return f"{text}. No saving can be stated: today's network cannot reach {baseline.out_of_reach}."
    difference = _difference(score.cost, baseline.score.cost, currency)
    text += f", which is {difference} than today." if difference else ", about as much as today."
    text += _spending(score, baseline.score, currency)
    for name in ("profit", "impact"):
        if name in score and name not in run.network.unpriced:
            unit = FIGURES[name].unit_in(run.network.settings)
            difference = _difference(score[name], baseline.score[name], unit)
            text += f" Its {name} is {amount(score[name], unit)}, which is {difference or 'about the same'}."
    return text


def _spending(score: Score, today: Score, currency: str) -> str:
    """A saving on lost sales is no cash, so where those differ the two are told apart."""

    def lost(one: Score) -> float:
        return one.cost_parts.get("lost sales", 0.0)

    def spent(one: Score) -> float:
        return (
            one.cost - lost(one) - sum(one.cost_parts.get(part, 0.0) for part in ("variability", "shortage"))
        )

    def change(before: float, after: float) -> str:
        if not _difference(after, before, currency):
            return f"stays at {amount(after, currency)}"
        way = "rises" if after > before else "falls"
        return f"{way} from {amount(before, currency)} to {amount(after, currency)}"

    if abs(lost(score) - lost(today)) <= 1e-4 * abs(today.cost):
        return ""
    spending, losses = change(spent(today), spent(score)), change(lost(today), lost(score))
    return f" Spending {spending}, and the cost of lost sales {losses}."


def _service(run: Run, score: Score, baseline: Baseline | None) -> str:
    scenarios, today = run.network.labels.scenarios, baseline and baseline.score
    expected, worst = (f"{share:.1%}" for share in (score.expected_service, score.worst_service))
    if len(scenarios) == 1:
        return f"It delivers {expected} of demand" + (
            f", against {today.worst_service:.1%} today." if today else "."
        )
    if np.ptp(score.by_scenario["service"]) < 1e-6:
        text = f"It delivers {expected} of demand in every scenario."
    else:
        scenario = scenarios[score.by_scenario["service"].argmin()]
        text = f"It delivers {expected} of demand on average, and {worst} in its worst scenario ({scenario})."
    if today:
        text += (
            f" Today's network delivers {today.expected_service:.1%} on average "
            f"and {today.worst_service:.1%} at worst."
        )
    return text


def _difference(value: float, other: float, unit: str) -> str:
    """Such as "8.58 million EUR (5.9%) less", or nothing if they are all but equal."""
    size = abs(value - other)
    if size <= 1e-5 * abs(other):
        return ""
    share = f" ({size / other:.1%})" if other > 0 and value >= 0 and size / other >= 0.0005 else ""
    return f"{amount(size, unit)}{share} {'more' if value > other else 'less'}"


def amount(value: float, unit: str = "") -> str:
    """A number as it would be said, with its unit."""
    scale, word = next((one for one in ((1e9, "billion"), (1e6, "million")) if abs(value) >= one[0]), (1, ""))
    number = short(round(value / scale, 2) if word else value)
    return " ".join(filter(None, [number, word, unit]))


def listed(names: Sequence[str]) -> str:
    """Such as "A, B and C", with a count in place of the last of many."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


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
