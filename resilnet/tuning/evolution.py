"""The choice of parents, operators and survivors, and when to stop."""

# Weights for the objectives
FIRST_OBJECTIVE_ALONE = 0.05
"""This share of the weights is the first objective alone, since planners measure all plans by its best."""
AT_THE_FAR_END = 0.35
"""With two objectives, no plan shows how far the second could go. So this share of the weights tries it."""
FAR_END_WEIGHT, FAR_END_RANGE = 0.2, 0.03
"""The first objective then weighs at most the first number, and at least their product."""
EVENNESS = 0.8
"""Of the Dirichlet distribution of all other weights. Below 1 it favours the front's edges."""
AT_AN_EDGE, EDGE_WEIGHT = 0.25, 1e-3
"""This share of those weights all but leaves out some objectives, down to this factor."""

# Parents
FROM_FAVOURED, ENOUGH_FAVOURED = 0.5, 40
"""This share of the weights is for the favoured part of the front, while that has fewer plans than this."""
NEIGHBOURHOODS = 25
"""A neighbour is among the nearest one part in so many of the plans."""
NARROWEST_SPAN = 0.1
"""An objective in which all plans are alike is taken to vary by this share of its size."""
REDRAWS = 4
"""So many tasks are drawn, at most, to get one that has not been tried."""

# Operators
EVALUATION_EFFORT = 30_000
"""What Python adds to the effort of each evaluation."""
GAIN_EXPONENT = 0.65
"""An operator's gains count by this power, so that one lucky task does not decide for long."""
OPERATOR_MEMORY = 60
"""After this many tasks for each operator, their records have faded to a third."""
LEAST_GAIN = 0.01
"""A plan that replaces others is credited with at least this share of the hypervolume that it covers."""

# Effort
LIGHT_EFFORT = 40_000
"""A lighter evaluation is mostly Python, which threads only slow down."""
LARGEST_TASK = 1 / 4
"""One task may use at most this share of the evaluations that remain."""
SKETCH_EVALUATIONS, MOST_SKETCHED = 10, 20_000
"""A sketch gets the first number of evaluations for each of the network's, up to the second in all."""
PRUNING_SHARE, MOST_PRUNED = 0.25, 3000
"""Pruning may take this share of a limit on evaluations on top of it, and never more than this number."""
PRUNING_BROOD = 10
"""Decisions that are undone at once. The result depends on it, so it cannot follow the number of workers."""

# Stopping
STAGNATION_PER_PAIR, STAGNATION_RANGE = 20, (1000, 200_000)
"""By default a search stagnates after so many fruitless evaluations for each pair of genes, in this range."""
FRUITLESS_BROODS, CLOSER = 50, 0.999
"""With no feasible plan, it gives up after so many broods that leave the violation above this share."""
