"""A front drawn over its reference."""

import numpy as np
from matplotlib.figure import Figure

from resilnet.core.objectives import SHARES, signs
from resilnet.reporting.style import COLOURS, PLAIN, axis_label, label_axis, pair_panels, panel_pairs
from resilnet.results.comparison import NamedFront, points_of, shared_objectives


def overlay_figure(front: NamedFront, reference: NamedFront) -> Figure:
    """One panel for each pair of the objectives that vary. A dot inside a ring is a matched point."""
    objectives = shared_objectives(front, reference)
    ours, theirs = (points_of(one, objectives) * signs(objectives) for one in (front, reference))
    network = front.network or reference.network
    varying = np.flatnonzero(np.ptp(np.vstack([ours, theirs]), axis=0) > 0).tolist()
    shown = varying if len(varying) > 1 else list(range(len(objectives)))
    pairs = [tuple(map(objectives.index, pair)) for pair in panel_pairs([objectives[k] for k in shown])]
    pairs = pairs or [(0, 0)]
    figure, panels = pair_panels(len(pairs))
    ring, dot = (90 if len(theirs) < 100 else 30), (22 if len(ours) < 100 else 6)
    for ax, (x, y) in zip(panels, pairs, strict=True):
        heights = (theirs[:, y], ours[:, y]) if x != y else ([0], [0])
        marks = [
            ax.scatter(ours[:, x], heights[1], s=dot, color=COLOURS[0], linewidths=0, zorder=2),
            ax.scatter(
                theirs[:, x], heights[0], s=ring, facecolors="none", edgecolors=COLOURS[1], linewidths=0.8
            ),
        ]
        for axis, k in ((ax.xaxis, x), (ax.yaxis, y)):
            label = axis_label(objectives[k], network and network.settings, direction=True)
            label_axis(axis, label, objectives[k] in SHARES)
        ax.yaxis.set_visible(x != y)
        ax.grid(alpha=0.25)
    labels = [f"Front: {front.name} ({len(ours)})", f"Reference: {reference.name} ({len(theirs)})"]
    legend = figure.legend(marks, labels, loc="outside upper center", ncols=2, frameon=False)
    for text in legend.get_texts():
        text.set(**PLAIN)
    return figure
