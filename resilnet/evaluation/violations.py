"""The rules that a plan breaks, in words."""

from collections import Counter

import numpy as np

from resilnet.core.plan import column_labels
from resilnet.network.records import BaseNetwork

WHEN = "{scenario}, period {period}, "
_EXAMPLES = 5


class Violations:
    """Collects a few examples of each broken rule, and counts the rest."""

    def __init__(self, network: BaseNetwork) -> None:
        self.network = network
        self._examples: dict[str, list[str]] = {}
        self._cases: Counter[str] = Counter()

    @property
    def count(self) -> int:
        return self._cases.total()

    @property
    def found(self) -> list[str]:
        sentences = []
        for rule, examples in self._examples.items():
            more = self._cases[rule] - len(examples)
            sentences += [*examples[:-1], examples[-1] + f" (and {more} more like it)" * bool(more)]
        return sentences

    def add(self, sentence: str) -> None:
        self._examples[sentence], self._cases[sentence] = [sentence], 1

    def cells(
        self, broken: np.ndarray, rule: str, site: np.ndarray | None, item: np.ndarray | None, first: int = 0
    ) -> None:
        """Report cells [S, T, K] whose entries have these sites and items, from the `first` scenario on."""
        if broken.any():
            scenario, period, entry = np.nonzero(broken)
            where = {
                name: codes[entry] for name, codes in (("site", site), ("item", item)) if codes is not None
            }
            text = WHEN + ", ".join(f"{{{name}}}" for name in where) + f": {rule}"
            self.report(np.ones(len(entry), bool), text, scenario=first + scenario, period=period, **where)

    def rows(self, rows: np.ndarray, broken: np.ndarray, rule: str) -> None:
        """Report some of a plan's records."""
        if broken.any():
            where = {name: rows[name] for name in rows.dtype.names or () if name != "quantity"}
            text = WHEN * ("scenario" in where) + (
                "{site}" if "site" in where else "{origin} to {destination}"
            )
            self.report(broken, f"{text}{', {item}' * ('item' in where)}: {rule}", **where)

    def report(self, broken: np.ndarray, text: str, **where: np.ndarray) -> None:
        if not broken.any():
            return
        names = column_labels(self.network.labels)
        names["item"] = (*names["item"], "all items")
        cases, examples = np.flatnonzero(broken), self._examples.setdefault(text, [])
        self._cases[text] += len(cases)
        for case in cases[: _EXAMPLES - len(examples)]:
            words = {
                key: self.network.period_name(codes[case]) if key == "period" else names[key][codes[case]]
                for key, codes in where.items()
            }
            examples.append(text.format(**words))
