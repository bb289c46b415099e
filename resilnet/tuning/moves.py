"""The scenario model's moves. A bias above 1 favours the first of a ranked list, and more so as it grows."""

# The operators' assured shares of the effort, beside 1 for any other
EXCHANGE_SHARE = 2.0
"""Exchanging sites is the main move on them."""
DENSE_SITE_FACTOR = 2
"""Moves on sites get this many times their share where no scattered moves do their work."""
REPRICE_SHARE = 0.3
"""New prices alone fill the front, but seldom move it."""
WALK_SHARE, SCATTER_SHARE = 10.0, 10.0 / 3
"""What these find pays off later, when crossover has passed it to other plans."""
RECOMBINE_SHARE, DENSE_RECOMBINE_SHARE = 2.0, 0.2
"""For taking pieces of a mate: where lanes are local, and where they are not and pieces are few."""

# What every operator does
KEEP_CAPS_DIRECTED, KEEP_CAPS = 0.8, 0.4
"""The chance that a child caps all sites that were not critical in its parent."""
SECOND_MOVE = 0.2
"""The chance that a single change is followed by another, and also that it gets a new price."""
LOCAL_TOLL_NOISE = 0.7
"""The most spread in the logarithm of tolls where each change of links is judged alone."""
TOLL_SPREAD, SCREENED_TOLL_RISE = 0.3, 0.3
"""The logarithm of a factor on all tolls has this spread, and this mean for a child with new sites."""

# Prices, as shares of a gene's range
PRICE_STEP = 0.02
"""A new price lies this far from the old one, or up to ten times as far."""
LINK_PRICE_STEP = 0.08
"""Likewise for the price of links, whenever some are on trial."""
PRICE_LEAP, LEAP_RANGE = 0.15, (-0.1, 1.05)
"""The chance that a price is drawn afresh, from a range that gives its two ends extra weight."""
FLOOR_STAYS, FLOOR_STEP = 0.8, 0.1
"""The chance that a floor on service ignores the weights, and stays this near the parent's worst service."""
LEAST_LINK_DECADE, LINK_DECADES = -3.0, 4.0
"""The price of links spans these powers of ten, where 1 makes non-resiliency weigh as much as the rest."""
TOP_LINK_PRICE = 1.25
"""Weights may take it a decade beyond what mutation reaches."""
HOLDING_PRICE = 0.8
"""The price of service for a child that should serve as well as its parent."""
LEAST_SCALED_PRICE = 0.05
"""A price is scaled as if it were at least this far from either end."""

# Random designs
MOSTLY_OPEN, OPEN_SHARE_RANGE = 0.7, (0.4, 1.1)
"""The chance that a share of the sites in this range is open. Otherwise the number is even on a log scale."""
RANDOM_OPTIONS = 0.5
"""The chance that its contracts and sizes are random too, and not the largest."""

# Sites
NEIGHBOURS, MISSING_LANE = 30, 1.2
"""Each site knows so many that resemble it. A lane that one lacks counts as this many times the dearest."""
CLOSING_BIAS, CLOSING_DAMPER = 1.7, 0.2
"""Sites close by their load for their cost, to which this share of the mean cost is added."""
SWAP_BIAS = 2.0
"""Towards the site that is most like the one that closes."""
EXCHANGES = {
    (1, 1): 8,
    (2, 2): 3,
    (3, 3): 1,
    (1, 0): 3,
    (0, 1): 2,
    (2, 1): 2,
    (1, 2): 1,
    (3, 2): 1,
    (2, 3): 0.5,
}
"""How many sites an exchange closes and opens, and how often."""
EXCHANGE_DRAWS, EXCHANGE_SHORTLIST = 40, 3
"""So many exchanges are drawn, and the best by reduced cost is taken of the first few that fit."""
CLOSING_DOUBT = 0.03
"""The weight for closing a site that the relaxation opens fully. That of one that it closes is 1 more."""
OPENING_DOUBT, DOUBT_QUANTILE, DOUBT_RANGE = 0.1, 0.25, 5.0
"""The most weight for opening a site that the relaxation closes.

It falls by a factor of e for each such quantile of reduced cost, for up to so many of them.
"""
EXCHANGE_NEARBY, NEARBY_SITES, NEARBY_APPEAL = 0.4, 4, 10
"""The chance that the few sites most like one that closes get this many times their weight."""
RANDOM_LEVEL = 0.3
"""The chance that a site opens at a random level, and not at that of the site which it replaces."""
NEXT_LEVEL = 0.5
"""The chance that a level changes by one step, and not to any other."""
LEVEL_NOISE, LEAST_EXPOSURE = 0.3, 0.1
"""Levels shift by what sites have to lose, with this spread, and this share of the mean added to each."""

# Caps
CAP_BIAS = 2.0
"""Towards the critical site that exceeds its threshold least."""
CAP_ALL, UNCAP_ALL = 0.1, 0.15
"""The chances that a move on caps takes in all sites."""
NEAR_THRESHOLD = 0.9
"""A cap is worth freeing if the site's load is this share of its threshold."""
OPEN_CAPPED = 0.5
"""The chance that a site that opens keeps its cap."""

# Links
DROP_BIAS = 2.5
"""Towards the link that brings its destination least."""
DROP_DESTINATION, DROP_PAIR_OR_MORE = 0.1, 0.8
"""The chances that all links to that destination go with it, and that at least its pair's other routes do."""
SAME_DESTINATION = 0.7
"""The chance that its replacement has the same destination, and not the same origin."""
ADD_PAIR = 0.5
"""The chance that a link is added with all routes of its pair."""
ALL_SLOTS, ALL_OR_ONE_SLOT = 0.4, 0.7
"""The chances that a move is for all scenarios and periods, and for all or one. Else it is for a scenario."""
REPEATS = (1, 1, 2, 3)
"""How often a shift or an exchange of links is made in one child."""
PERIOD_SHIFTS = (-2, -1, -1, 1, 1, 2)
"""How far a shipment moves."""
EXCHANGED_LINKS = (1, 2, 2)
"""With 1 a site hands a destination over, and with 2 it gets one in return."""
RETRIED_SITES, RETRY_BIAS = 4, 1.5
"""The links of up to so many sites go on trial together, with this bias towards the most alike."""
RETRY_ONE_WAY = 0.3
"""The chance that only their outgoing links do, and also that only their incoming ones do."""

# Provisions
OPEN_REINFORCED, OPEN_FIRST_REINFORCED = 0.7, 0.2
"""The chance that a site which opens is reinforced when struck, if others are and if none is."""
RETRY_QUANTITIES, TRIAL_NOISE = 0.6, 0.5
"""The chance that a large change puts all quantities on trial, and the most spread of their prices."""
TRY_ONE_ITEM, TRIED_SHARE_OFFSET = 0.4, 0.3
"""Below the first number, a draw puts one item's quantities on trial. Else it is a share, less the second."""
ONE_PERIOD = 0.5
"""The chance that an order is resized in one period, and not in all."""
QUANTITY_DECADES = (-3, -0.5)
"""A quantity changes by a power of ten in this range, times a period's need."""
SHIFT_NOISE = 0.5
"""The spread in the logarithm of what arrives, in half of the shifts between quantities."""
REDRAWN_OPTIONS = (-1, 0, 0, 1)
"""How the number of an item's contracts changes when they are drawn afresh."""
REINFORCE_ONE_SCENARIO, REINFORCE_ONCE = 0.85, 0.7
"""The chances that a change of reinforcing is confined to a scenario, and to one period of it."""
RESCHEDULE_SAME_SITE = 0.6
"""The chance that a reinforcement moves to another period, and not to another site."""

# Scattered moves
LARGEST_AREA = 1 / 4
"""Moves can lie apart only if a typical area has less than this share of the sites."""
FAR_LANE = 1.4
"""A lane makes no neighbours if it costs over this many times the mean of those to its destination."""
SWITCH_OPEN, SWITCH_CLOSED, CHANGE_LEVEL, CHANGE_CAP = 0.35, 0.6, 0.55, 0.7
"""An area's move is the first that applies whose number exceeds a draw. If none does, it is on links."""
SWITCH_RIVAL = 0.6
"""The chance that a rival opens in place of a site that closes, or the reverse."""
RECAP_AREA, RECAPPED_SHARES = 0.3, (0.5, 1.0)
"""The chance that such a move also caps one of these shares of its area."""
TRADE_CAP, TRADE_CAP_BIAS = 0.3, 8.0
"""The chance that a rival takes over a site's cap, or gives up its own, and the bias to the most alike."""
RETRY_AREA, RETRY_OR_WIDEN_AREA = 0.3, 0.8
"""The chances that all of an area's links go on trial, and that at least its unused ones do."""
AREA_DROPS, AREA_ADDS = 0.6, 0.4
"""The chances that a move on an area's links drops one, and that it adds one."""
CUT_OFF = 0.35
"""This share of the links that are dropped take along all others to their destination."""
