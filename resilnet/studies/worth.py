"""What is each decision of a plan worth?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.api.operating import Operation, Rerouter, operate
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.api.sourcing import Sourcing
from resilnet.core.plan import PlanArrays
from resilnet.core.plan_reading import TableSource
from resilnet.core.score import Score
from resilnet.evaluation.commitments import provisions_of, with_provisions
from resilnet.evaluation.scorer import Scorer
from resilnet.loading import NetworkSource
from resilnet.network.provisions.provision_records import NOT_TAKEN
from resilnet.network.records import CLOSED, Network
from resilnet.reporting.decisions import period_words
from resilnet.reporting.study_plots import worth_figure
from resilnet.results.plan_names import PlanName
from resilnet.results.run import Run
from resilnet.studies.rows import rows_in_time
from resilnet.studies.study import DEFAULT_SECONDS, Announcer, Clock, Study, study_folder
from resilnet.studies.subject import chosen_subject, lifting_notes, quick_routing_notes

UNDO, TRY = "undo", "try"
_MEASURES = ("cost", "worst_cost", "worst_service")
_FREE = -1
"""In place of an option's alternative: the cheapest is taken."""


class _Decisions(NamedTuple):
    design: np.ndarray  # [N]
    options: np.ndarray  # [U] the alternative taken of each contract and size, or _FREE
    unstocked: int | None = None  # the entry of safety stock that may not be held


class _Change(NamedTuple):
    kind: str
    site: int
    text: str
    decisions: _Decisions


def study_worth(
    source: Run | NetworkSource,
    *,
    plan: PlanName | None = None,
    design: TableSource | None = None,
    time: float = DEFAULT_SECONDS,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Announcer | None = None,
) -> Study:
    """Undo each decision of a plan in turn, and try each one that it did not take.

    Each opening and closing is also tried a period earlier and later. All other decisions stay,
    and the flows are chosen anew at least cost.

    Args:
        source: A run or its folder, or with `design` a network.
        plan: A plan's number, or "recommended". The default is the knee.
        design: A table or CSV file of sites and levels, to study in place of a plan.
        time: Seconds for the whole study. Decisions are undone first, and what is left over is not tried.
        out: A new or empty folder to save the study in.
        progress: Hears when the evaluator has to be compiled.
        announce: Hears of each change as it is tried.

    Returns:
        A row for each change, with `cost_change`, `worst_cost_change` and `worst_service_change`: the changed
        plan's figure minus that of the plan, rerouted. `details["plan"]` has the plan's own figures.

    Raises:
        InputError: If the source, the plan or an option cannot be used.
    """
    clock, say = Clock(time), announce or (lambda _: None)
    subject = chosen_subject(source, plan, design, "study worth")
    network = subject.network
    with study_folder(out) as save:
        clock.compile(network, progress)
        given = subject.plan()
        provisions = provisions_of(network, given)[0]
        taken = _Decisions(subject.design, provisions.options)
        weigher = _Weigher(network, taken, Sourcing(network, given))
        base = weigher.base
        changes = [
            *_timing_changes(network, taken),
            *_site_changes(network, taken),
            *_provision_changes(network, taken, provisions.stock),
        ]
        changes.sort(key=lambda change: change.kind != UNDO)
        weighed = rows_in_time(
            weigher, changes, clock, lambda change: say(f"Trying: {change.text}"), threaded=weigher.threaded
        )
        rows, served = [one.row for one in weighed], [one.serves for one in weighed]
        columns = ["change", "kind", "site", *(f"{name}_change" for name in _MEASURES), "keeps_rules"]
        table = _ranked(pd.DataFrame(rows, columns=columns))
        beside, notes = subject.beside_front(dict(base.by_name))
        notes += _notes(table, subject.name, base) + lifting_notes(
            network, pd.Series(served, dtype=bool), blanks=True
        )
        notes += quick_routing_notes(network)
        if len(rows) < len(changes):
            notes.append(f"Time ran out after {len(rows)} of {len(changes)} changes. Allow more.")
        figure = worth_figure(table, subject.name, network)
        return save(Study("worth", table, figure, notes, {"plan": beside}))


def _site_changes(network: Network, taken: _Decisions) -> Iterator[_Change]:
    """Changes at open sites come first, and new sites with a level last. A level keeps the site's timing."""
    labels, sites, design = network.labels, network.sites, taken.design
    like = np.where(design == CLOSED, sites.plainest, design)
    choices = np.arange(len(sites.level))
    same_timing = choices - sites.level == (like - sites.level[like])[:, None]
    others = sites.allowed & (same_timing | (choices == CLOSED)) & (choices != design[:, None])
    for site, choice in sorted(
        np.argwhere(others).tolist(),
        key=lambda pair: (design[pair[0]] == CLOSED, pair[1] != like[pair[0]]),
    ):
        name, is_backup = labels.sites[site], sites.role[site] == "backup"
        level, now = (labels.described(site, one).level for one in (choice, design[site]))
        if choice == CLOSED:
            text = f"do not sign {name}" if is_backup else f"close {name}"
        elif design[site] == CLOSED:
            text = f"{'sign' if is_backup else 'open'} {name}" + f" with {level}" * bool(level)
        elif not level:
            text = f"{name} without {now}"
        else:
            text = f"{name} with {level}" + f", not {now}" * bool(now)
        kind = UNDO if design[site] != CLOSED and not level else TRY
        yield _Change(kind, site, text, _with_choice(network, taken, site, choice))


def _timing_changes(network: Network, taken: _Decisions) -> Iterator[_Change]:
    """Each opening and closing a period earlier and later. Open throughout is one end of that range."""
    labels, sites, periods = network.labels, network.sites, network.settings.periods
    length = np.count_nonzero(sites.state[:, network.settings.lead_in :], axis=1)

    def when(period: int) -> str:
        return f"in {period_words(network, period)}"

    for site, now in enumerate(taken.design.tolist() if labels.has_timing and periods > 1 else ()):
        level = sites.level[sites.plainest[site] if now == CLOSED else now]
        nearby = sites.allowed[site] & (sites.level == level) & (np.abs(length - length[now]) == 1)
        nearby[sites.plainest[site]] &= now != CLOSED  # that is tried anyway
        for choice in np.flatnonzero(nearby & (sites.level != CLOSED)).tolist():
            (_, opens, closes), name = labels.described(site, choice), labels.sites[site]
            if opens or labels.described(site, now).opens:
                text = f"{'sign' if sites.role[site] == 'backup' else 'open'} {name} {when(opens or 1)}"
            else:
                text = f"close {name} {when(closes)}" if closes else f"never close {name}"
            yield _Change(TRY, site, text, _with_choice(network, taken, site, choice))


def _with_choice(network: Network, taken: _Decisions, site: int, choice: int) -> _Decisions:
    design = taken.design.copy()
    design[site] = choice
    here = (network.options.site == site) & (CLOSED in (taken.design[site], choice))
    return _Decisions(design, np.where(here, NOT_TAKEN if choice == CLOSED else _FREE, taken.options))


def _provision_changes(network: Network, taken: _Decisions, stock: np.ndarray) -> Iterator[_Change]:
    labels, options = network.labels, network.options
    for option, alternative in np.argwhere(options.offered).tolist():
        site, item = int(options.site[option]), labels.items[options.item[option]]
        if taken.design[site] == CLOSED or alternative == taken.options[option]:
            continue
        if not options.is_size[option]:
            text = f"{'a' if alternative else 'no'} contract for {item} with {labels.sites[site]}"
        elif alternative:
            text = f"{item} at size {labels.sizes[options.size[option, alternative]]} at {labels.sites[site]}"
        else:
            text = f"no line for {item} at {labels.sites[site]}"
        changed = taken.options.copy()
        changed[option] = alternative
        yield _Change(TRY if alternative else UNDO, site, text, taken._replace(options=changed))
    for entry in np.flatnonzero(stock).tolist():
        site, item = int(network.safety_stock.site[entry]), labels.items[network.safety_stock.item[entry]]
        text = f"no safety stock of {item} at {labels.sites[site]}"
        yield _Change(UNDO, site, text, taken._replace(unstocked=entry))


class _Weighed(NamedTuple):
    row: tuple
    serves: bool  # the changed plan keeps the rules on service


class _Weigher:
    """Sets changes against the plan. One that touches only sites is routed from the plan's own flows."""

    def __init__(self, network: Network, taken: _Decisions, sourcing: Sourcing) -> None:
        self.network, self.taken, self.scorer = network, taken, Scorer(network)
        self.sourcing, self.rerouter = sourcing, Rerouter(_restricted(network, taken), sourcing)
        self.threaded, self.unchanged = self.rerouter.is_large, self.rerouter(taken.design)
        self.base = self._score(self.unchanged, taken)

    def __call__(self, change: _Change) -> _Weighed:
        decisions = change.decisions
        if decisions.unstocked is None and np.array_equal(decisions.options, self.taken.options):
            operation = self.rerouter(decisions.design, self.unchanged)
        else:
            operation = operate(_restricted(self.network, decisions), decisions.design, self.sourcing)
        score, serves = self._score(operation, decisions), bool(operation.served.all())
        differences = [_without_noise(score[name], self.base[name]) for name in _MEASURES]
        if not serves:
            differences[:2] = [np.nan if more < 0 else more for more in differences[:2]]
        site = self.network.labels.sites[change.site]
        return _Weighed((change.text, change.kind, site, *differences, score.feasible), serves)

    def _score(self, operation: Operation, decisions: _Decisions) -> Score:
        """By all of the network's rules."""
        return self.scorer(_with_options(self.network, operation.plan, decisions.options))


def _restricted(network: Network, decisions: _Decisions) -> Network:
    """The alternatives taken are free, and others give nothing. The budget and the counts are lifted."""
    options, limits, stocking = network.options, network.role_limits, network.stocking
    free = decisions.options[:, None] == _FREE
    taken = np.arange(options.offered.shape[1]) == decisions.options[:, None]
    held = np.arange(len(stocking.most)) != decisions.unstocked
    return replace(
        network,
        settings=replace(network.settings, budget=np.inf),
        role_limits=replace(limits, least=0 * limits.least, most=np.full(len(limits), np.inf)),
        backups=replace(network.backups, least=0 * network.backups.least),
        options=replace(options, cost=options.cost * ~taken, factor=options.factor * (taken | free)),
        stocking=replace(
            stocking, most=np.where(held, stocking.most, 0.0), min_rate=stocking.min_rate * held
        ),
    )


def _with_options(network: Network, plan: PlanArrays, wanted: np.ndarray) -> PlanArrays:
    """An option that was decided on is paid for, whether or not the flows use it."""
    if not len(wanted):
        return plan
    provisions = provisions_of(network, plan)[0]
    options = np.where(wanted == _FREE, provisions.options, wanted).astype(np.int16)
    return with_provisions(network, plan, provisions._replace(options=options))


def _without_noise(value: float, base: float) -> float:
    return value - base if abs(value - base) > 1e-7 * max(abs(base), 1.0) else 0.0


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """The decisions most worth keeping come first, and then the best of those not taken."""
    undone, tried = table[table["kind"] == UNDO], table[table["kind"] == TRY]
    parts = [
        undone.sort_values(["keeps_rules", "cost_change"], ascending=[True, False], na_position="first"),
        tried.sort_values(["keeps_rules", "cost_change"], ascending=[False, True]),
    ]
    return table.loc[[*parts[0].index, *parts[1].index]].reset_index(drop=True)


def _notes(table: pd.DataFrame, name: str, base: Score) -> list[str]:
    if table.empty:
        return ["The network has no candidate site, level or contract, so there is no decision to weigh."]
    notes = [
        f"Each row makes one change to {name}, and gives the new figure minus the rerouted one. A positive "
        "change in cost means that the plan is better as it is. The changes do not add up."
    ]
    cheaper = table[table["keeps_rules"].astype(bool) & (table["cost_change"] < 0)]
    if len(cheaper):
        notes.append(
            f"The change that saves most is: {cheaper.sort_values('cost_change')['change'].iloc[0]}. Impact "
            "and non-resiliency, for which the plan may have been chosen, are not weighed here."
        )
    if not (base.feasible and table["keeps_rules"].all()):
        notes.append("A change that does not keep the rules breaks the budget, a limit or a service rule.")
    return notes
