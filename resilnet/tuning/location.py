"""The location model's moves. A reach is how far down a ranked list a choice typically goes."""

SECOND_MOVE = 0.2
"""The chance that a move is followed by another."""
TRIES = 3
"""So many children are drawn, at most, to get one that could be feasible and good."""
WORTH_KEEPING = 0.03
"""With cost alone, no effort is spent on a child this much dearer than a parent with its reliable sites."""
GREEDY_SHARE = 1 / 4
"""Of the first generation. The rest is random."""
CONSERVATISM_RATE = 0.7
"""Of the exponential distribution of the further steps by which conservatism changes."""
SPEND_REST, LITTLE_LEFT, SPENDING_REACH = 0.6, 0.25, 0.7
"""The chance that a child spends what is left of the budget, if that is under this share."""
OPENING_REACH, CLOSING_REACH = 6, 4
"""Among the sites, by what they save."""
FACILITY_REACH, GROWTH_REACH = 0.8, 0.7
"""Among a new site's facilities from the cheapest, and a growing site's from the next larger."""
OPEN_NEIGHBOUR_REACH, CLOSED_NEIGHBOUR_REACH, TRADING_REACH = 1.5, 3, 2
"""Among a site's neighbours: to merge with, to move to, and to trade facilities with."""
SAME_FACILITY = 0.75
"""The chance that a facility stays as it is when it moves."""
REPAIR_REACH, REVERSALS = 1.2, 3
"""A repair gives up once it has swung this often between too dear and too small."""
UPGRADE_APPEAL = 4
"""A reliable facility is this many times as welcome at a site that is already open."""
CAPACITY_WORTH, SAVING_DAMPER = 2, 0.1
"""To save money, capacity is valued at up to this multiple of its mean price, and any change harms a bit."""
SIDE_EFFECT = 0.1
"""A repair that would break the other limit is worth this share."""
