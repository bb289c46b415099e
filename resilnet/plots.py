"""Each plot as a function that draws on the Axes it is given, or on new ones, and returns them."""

from resilnet.reporting.pareto import plot_3d, plot_history, plot_pair, plot_parallel
from resilnet.reporting.plan_plots import plot_costs, plot_map

__all__ = ["plot_3d", "plot_costs", "plot_history", "plot_map", "plot_pair", "plot_parallel"]
