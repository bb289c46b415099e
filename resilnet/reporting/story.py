"""A plan in a few plain sentences: what it costs, delivers and decides, against the baseline if any."""

import numpy as np

from resilnet.core.objectives import FIGURES
from resilnet.core.score import Score, lost_sales
from resilnet.models import model_of
from resilnet.reporting.decisions import KEEPS, Decisions, period_words
from resilnet.reporting.style import amount, percent
from resilnet.results.baseline import Baseline
from resilnet.results.recommendation import recommended_plan
from resilnet.results.roadmap import payback, plans_over_years
from resilnet.results.run import Run, network_with_periods, packed_plan, plan_score

_MOST_NAMED = 6


def plan_story(run: Run, plan: int, baseline: Baseline | None) -> list[str]:
    return Stories(run, baseline).of_plan(plan, plan_score(run, plan))


class Stories:
    """Tells of the plans of one run."""

    def __init__(self, run: Run, baseline: Baseline | None) -> None:
        self.run, self.network, self.baseline = run, run.network, baseline
        self.currency, self.decisions = run.network.settings.currency, Decisions(run.network, baseline)
        self.count, self.recommended, self.least = (
            len(run.front),
            recommended_plan(run),
            run.front["cost"].min(),
        )
        self.as_run = model_of(run.network).as_run() if baseline and baseline.is_today else None
        periodic = network_with_periods(run)
        self.has_payback = periodic is not None and plans_over_years(periodic)

    def of_plan(self, plan: int, score: Score) -> list[str]:
        baseline, sentences = self.baseline, []
        if self.count > 1:
            sentences.append(
                f"Plan {plan} is the recommended plan."
                if plan == self.recommended
                else f"This is plan {plan}. The recommended plan is {self.recommended}."
            )
        if baseline is None:
            sentences.append(self._costs(score))
        elif baseline.out_of_reach:
            reason = f"{baseline.name} cannot reach {baseline.out_of_reach}"
            sentences.append(f"{self._it_costs(score)}. No saving can be stated: {reason}.")
        else:
            sentences += [self._costs_against(score, baseline), self._payback(score, baseline)]
            sentences.append(self._as_run(score, baseline))
        sentences += [self._service(score, baseline), self._decided(packed_plan(self.run, plan).design)]
        return [sentence for sentence in (*sentences, self._nearest_miss()) if sentence]

    def of_baseline(self, baseline: Baseline) -> list[str]:
        opening = (
            f"This is {baseline.name}, given its cheapest flows. It costs {self._money(baseline.score.cost)}."
        )
        sentences = opening + self._of_that(baseline.score), self._service(baseline.score, None)
        return [sentence for sentence in (*sentences, self._nearest_miss()) if sentence]

    def _nearest_miss(self) -> str:
        if self.baseline is None or self.baseline.score.feasible:
            return ""
        name = self.baseline.name.capitalize()
        return f"{name} cannot keep every rule, so its figures are those of its nearest miss."

    def _money(self, value: float) -> str:
        return amount(value, self.currency)

    def _it_costs(self, score: Score) -> str:
        return f"{'It' if self.count > 1 else 'The plan'} costs {self._money(score.cost)}"

    def _of_that(self, score: Score) -> str:
        if _is_all_cash(score):
            return ""
        return f" Of that, {self._money(score['spend'])} is spending, and the rest is {_penalties(score)}."

    def _costs(self, score: Score) -> str:
        text = self._it_costs(score)
        if difference := _difference(score.cost, self.least, self.currency):
            text += f", which is {difference} than the cheapest plan"
        text += f".{self._of_that(score)}"
        return text + (f" Its profit is {self._money(score['profit'])}." if "profit" in score else "")

    def _costs_against(self, score: Score, baseline: Baseline) -> str:
        """Cash comes first, since a saving on lost sales is none."""
        before, text = baseline.score, self._it_costs(score)
        if not (_is_all_cash(score) and _is_all_cash(before)):
            spending = self._change(before["spend"], score["spend"])
            losses = self._change(lost_sales(before), lost_sales(score))
            text = (
                f"Against {baseline.name}, spending {spending}, and the cost of lost sales {losses}. "
                f"Counting {_penalties(score, before)} too, the plan costs {self._money(score.cost)}"
            )
        difference = _difference(score.cost, before.cost, self.currency)
        text += f", which is {difference} than" if difference else ", about as much as"
        text += f" {baseline.short_name}."
        for name in ("profit", "impact"):
            if name in score and name not in self.network.unpriced:
                unit = FIGURES[name].unit_in(self.network.settings)
                difference = _difference(score[name], before[name], unit) or "about the same"
                text += f" Its {name} is {amount(score[name], unit)}, which is {difference}."
        return text

    def _change(self, before: float, after: float) -> str:
        if not (difference := _difference(after, before, self.currency)):
            return f"stays at {self._money(after)}"
        way = "rises" if after > before else "falls"
        if abs(after - before) < 0.1 * abs(before):  # two rounded figures would hide it
            return f"{way} by {difference.rpartition(' ')[0]} to {self._money(after)}"
        return f"{way} from {self._money(before)} to {self._money(after)}"

    def _payback(self, score: Score, baseline: Baseline) -> str:
        if not self.has_payback:
            return ""

        def outcome(with_lost_sales: bool) -> str:
            value, period = payback(score, baseline.score, with_lost_sales)
            if period is None:
                when = "does not pay back by the last period"
            else:
                when = (
                    "is never behind" if period == 1 else f"pays back in {period_words(self.network, period)}"
                )
            value *= abs(value) > 1e-9 * abs(baseline.score.cost)
            return f"{self._money(value + 0.0)}, and it {when}"

        whole, cash = outcome(True), outcome(False)
        text = f"Its net present value against {baseline.short_name} is {whole}."
        return text + f" In spending alone it is {cash}." * (whole != cash)

    def _as_run(self, score: Score, baseline: Baseline) -> str:
        if self.as_run is None:
            return ""
        scenario, shipped, misfits = self.as_run
        costs = [shipped.cost - shipped.cost_parts["shortage"]]
        costs += [one.by_scenario["cost"][scenario] for one in (baseline.score, score)]
        spent = [shipped["spend"], *(one.spend_by_scenario[scenario] for one in (baseline.score, score))]

        def step(place: int, other: str) -> str:
            difference = _difference(costs[place], costs[place - 1], self.currency)
            return f"{difference} than {other}" if difference else "about the same"

        scenarios = self.network.labels.scenarios
        text = (
            f"In {scenarios[scenario] if len(scenarios) > 1 else 'calm'}, today's network costs "
            f"{self._money(costs[0])} as run. Rerouted, it costs {self._money(costs[1])}, which is "
            f"{step(1, 'as run')}. Redesigned as this plan, it costs {self._money(costs[2])}, which is "
            f"{step(2, 'rerouted')}."
        )
        if not np.allclose(costs, spent, rtol=1e-5):
            text += " Without lost sales, the three are {}, {} and {}.".format(*map(self._money, spent))
        doubt = " Not all of today_flows fits the network, so the cost as run is in doubt: see the warnings."
        return text + doubt * bool(misfits)

    def _service(self, score: Score, baseline: Baseline | None) -> str:
        if "worst_service" not in score:
            return ""
        scenarios, service = self.network.labels.scenarios, score.by_scenario["service"]
        text = f"It delivers {percent(score.expected_service)} of demand"
        if len(scenarios) == 1:
            where = "today" if baseline and baseline.is_today else "in the baseline"
            return (
                f"{text}, against {percent(baseline.score.worst_service)} {where}."
                if baseline
                else f"{text}."
            )
        if np.ptp(service) < 1e-9:
            text += " in every scenario."
        else:
            worst = scenarios[service.argmin()]
            text += f" on average, and {percent(score.worst_service)} in its worst scenario ({worst})."
        if baseline:
            expected, worst = percent(baseline.score.expected_service), percent(baseline.score.worst_service)
            text += f" {baseline.name.capitalize()} delivers {expected} on average and {worst} at worst."
        return text

    def _decided(self, design: np.ndarray) -> str:
        clauses = []
        for kind in self.decisions.kinds:
            if kind.verb != KEEPS and (sites := self.decisions.sites(kind, design)):
                named = sites if len(sites) <= _MOST_NAMED else sites[: _MOST_NAMED - 1]
                names = [self.decisions.words(kind, site, design[site]) for site in named]
                names += [f"{len(sites) - len(named)} more"] * (len(named) < len(sites))
                first = ", ".join(names[:-1])
                clauses.append(f"{kind.verb} {first + ' and ' * bool(first)}{names[-1]}")
        if self.baseline is None:
            return f"It {'; '.join(clauses)}." if clauses else ""
        if clauses:
            return f"Against {self.baseline.name}, it {'; '.join(clauses)}."
        return f"It keeps {self.baseline.short_name}'s sites as they are."


def _is_all_cash(score: Score) -> bool:
    return abs(score.cost - score["spend"]) <= 1e-9 * abs(score.cost)


def _penalties(*scores: Score) -> str:
    has_weights = any(one.cost_parts.get(part) for one in scores for part in ("variability", "shortage"))
    return "lost sales and other penalties" if has_weights else "lost sales"


def _difference(value: float, other: float, unit: str) -> str:
    """Such as "8.58 million EUR (5.9%) less", or nothing if they are all but equal."""
    size = abs(value - other)
    if size <= 1e-5 * abs(other):
        return ""
    share = f" ({size / other:.1%})" if other > 0 and value >= 0 and size / other >= 0.0005 else ""
    return f"{amount(size, unit)}{share} {'more' if value > other else 'less'}"
