"""The rules that a plan breaks, in words."""

import numpy as np

from resilnet.model.plan import column_labels
from resilnet.network.model import Labels

WHEN = "{scenario}, period {period}, "
_EXAMPLES = 5


class Violations:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.found: list[str] = []

    def cells(self, broken: np.ndarray, rule: str, site: np.ndarray | None, item: np.ndarray | None) -> None:
        """Report cells [S, T, K] whose entries have these sites and items."""
        if broken.any():
            scenario, period, entry = np.nonzero(broken)
            where = {
                name: codes[entry] for name, codes in (("site", site), ("item", item)) if codes is not None
            }
            text = WHEN + ", ".join(f"{{{name}}}" for name in where) + f": {rule}"
            self.report(np.ones(len(entry), bool), text, scenario=scenario, period=period, **where)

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
        names = column_labels(self.labels)
        names["item"] = (*names["item"], "all items")
        cases = np.flatnonzero(broken)
        for case in cases[:_EXAMPLES]:
            words = {
                key: codes[case] + 1 if key == "period" else names[key][codes[case]]
                for key, codes in where.items()
            }
            self.found.append(text.format(**words))
        if len(cases) > _EXAMPLES:
            self.found[-1] += f" (and {len(cases) - _EXAMPLES} more like it)"
