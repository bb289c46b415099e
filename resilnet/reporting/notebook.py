"""Short HTML summaries for notebooks. Users' names are escaped, so they stay text."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from resilnet.core.plan import Plan, exported_tables
from resilnet.models import model_of
from resilnet.network.records import BaseNetwork
from resilnet.reporting.style import axis_label, figure_text
from resilnet.results.recommendation import calm_notices, highlights
from resilnet.results.run import Run, headline_figures
from resilnet.views import html_view

_MOST_ROWS = 12


def summary_html(title: str, sentences: Iterable[str] = (), tables: Iterable[pd.DataFrame] = ()) -> str:
    """A title, a paragraph for each sentence, and the first rows of each table."""
    parts = [f"<p><strong>{escape(title)}</strong></p>", *(f"<p>{escape(one)}</p>" for one in sentences)]
    for table in tables:
        rows = [_row("td", cells) for cells in table.head(_MOST_ROWS).itertuples(index=False)]
        parts.append(f"<table><thead>{_row('th', list(table))}</thead><tbody>{''.join(rows)}</tbody></table>")
        if len(table) > _MOST_ROWS:
            parts.append(f"<p>And {len(table) - _MOST_ROWS:,} more rows.</p>")
    # These classes keep a notebook from typesetting what stands between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = (figure_text("", cell) if isinstance(cell, float) else str(cell) for cell in cells)
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"


@html_view.register
def network_html(network: BaseNetwork) -> str:
    parts = pd.DataFrame(model_of(network).parts().items(), columns=["Part", "Count"])
    return summary_html(f"Network {network.name}", [f"Warning: {one}" for one in network.warnings], [parts])


@html_view.register
def plan_html(plan: Plan) -> str:
    sizes = ", ".join(f"{name} ({len(table):,} rows)" for name, table in exported_tables(plan).items())
    # Sites with a level come first: they are the likeliest to be decisions.
    design = plan.design.fillna("").sort_values("level", key=lambda level: level == "", kind="stable")
    return summary_html(f"Plan with {len(design):,} open sites", [f"Its tables are {sizes}."], [design])


@html_view.register
def run_html(run: Run) -> str:
    picks, figures = highlights(run), headline_figures(run)
    rows = [
        [title, plan, *(figure_text(name, run.front[name].iloc[plan - 1]) for name in figures)]
        for title, plan in picks.items()
    ]
    labels = [axis_label(name, run.network.settings) for name in figures]
    count = len(run.front)
    return summary_html(
        f"{run.network.name}: {count:,} plan{'s' * (count != 1)} from {run.info['command']}",
        calm_notices(run, picks.values()),
        [pd.DataFrame(rows, columns=["", "Plan", *labels])],
    )
