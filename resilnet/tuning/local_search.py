"""The scenario model's local searches, seeds and sketch."""

# Routing
BRANCHES, REFINING_BRANCHES = 20, 400
"""The further solves that a scenario may spend on `max_sources` and routes: as a rule, and when refining."""
BRANCHING_DOUBT = 0.08
"""The share of the cost by which little branching may overstate it, where periods are tied together."""
EFFORT_PER_LINK = 2
"""What setting a toll adds to the effort of a routing."""

# Slope scaling of links
SINGLE_ROUNDS = 2
"""After a single change. The second round drops the links that the first left with little to carry."""
SITE_CHANGE_ROUNDS, ALL_LINKS_ROUNDS, UNUSED_LINKS_ROUNDS, USED_LINKS_ROUNDS = 3, 6, 3, 2
"""After a move on sites, and with all links, the unused or the used ones on trial."""
DISTRUST = 1.5
"""The toll of a link that stays unused grows by this factor in each round."""
SHRUNK = 0.6
"""A kept link goes on trial once it carries less than this share of what it did."""
RAMP_START, RAMP_ROUNDS = 0.3, 4
"""With so many rounds or more and no link kept, tolls rise gradually from this share."""
SCREEN_MARGIN, LINK_HOPE = 0.002, 0.03
"""A child is given up if it is this share worse than its parent, even if it saved that share of its links."""

# Pieces
HALVINGS = 2
"""Good pieces that fail together are halved so many times."""
RECOMBINE_BIAS = 3
"""A power of a uniform draw gives the share of the way to a mate that has no good pieces."""
SCATTER_STEPS, WALK_STEPS = 3, 16
"""The scattered moves in one task."""
SCATTER_ROUNDS, SCATTER_NOISE = 3, 0.5
"""Slope scaling after each. Three rounds give thrice the gain of one, and more add nothing."""
WALK_FROM_MATE = 0.4
"""The chance that a walk starts from the mate, and not from a kick of the parent."""

# Levels
LEVEL_ROUNDS = 6
"""For a seed, and for the operator that tunes levels."""
LEAST_PROMISE = 2e-4
"""No round is routed that promises less than this share of the weighted sum."""

# Whole customers
ASSIGNMENT_CANDIDATES, ASSIGNMENT_PASSES = 8, 300
"""Each customer may move among so many origins, in so many passes over all."""
ASSIGNMENT_EFFORT = 0.3
"""The effort of one step of that search."""
ASSIGNING_EVALUATIONS = 4
"""A task that assigns customers is allowed so many more."""

# Seeds
USUAL_RANGE, OTHER_RANGE = {"cost": 0.3, "non_resiliency": 0.65}, 0.1
"""How much each objective varies over a front, as a share of the fullest design's value."""
WEIGHT_SPREAD = 0.7
"""Of the logarithm of a seed's weight. Most of a front lies near equal weights."""
STRUCTURE_WEIGHT = 0.35
"""Non-resiliency weighs less, since a seed goes on to choose its links at other prices."""
SEED_EVALUATIONS = 90
"""The most that a seed may take for its sites, levels and links, beside its relaxation's."""
SEED_JITTER = 0.05
"""The spread in the logarithm of each site's charge."""
STEP_DECAY = 5.0
"""The relaxation's step size has fallen by √2 after this many steps."""
DIVING_SHARE, DIVE_MEMORY, LEAST_FRACTION = 1 / 3, 0.75, 0.05
"""Its last steps are a dive, whose averages fade at this rate, and which takes no site as less open."""
CRITICAL_CHANCE = 0.5
"""A site that is free to be critical is charged this share of the penalty."""
SITE_ROUNDS, LEAST_USE, SITE_DISTRUST = 3, 0.03, 2.0
"""Slope scaling of sites spreads a charge over at least this share of capacity. An unused toll grows."""
FIRST_BATCH = 8
"""One site in so many is dropped or capped at first."""
FAILED_DROPS, MOST_DROPS = 2, 24
"""Dropping ends in a role after so many single sites fail, and altogether after so many tries."""
FAILED_CAPS, MOST_CAPS = 4, 16
"""Likewise for capping."""
SEED_ROUNDS = 6
"""Of slope scaling of a seed's links."""
LOWER_LINK_PRICE, HIGHER_LINK_PRICE = 0.1, 5.0
"""They are chosen again at these multiples of their price."""
RANDOM_PRICES_SHARE = 1 / 4
"""This share of a small network's first generation is the fullest design at random prices."""

# The sketch
SKETCH_RELAXATION_STEPS = 12
"""For the design by which a sketch is tested."""
FIRST_DESIGN_EFFORT, FIRST_DESIGN_LEVEL_ROUNDS = 4e8, 8
"""About 4 s. Routings of the network may take this much to test sketches, and again to choose levels."""
NEW_HARD_TIMES, MOST_HARD_TIMES = 2, 8
"""The most that one routing adds to a sketch, and that a sketch has."""
SKETCH_ERROR, MOST_ADDED = 0.01, 6
"""If the first design costs this share more than on the sketch, so many sites of each role may be added."""
FEW_STOCKED_LOSS = 5e-4
"""Storing only a few products may cost the likeliest scenario this share more."""
PRECAUTION_BALANCES = 2_000_000
"""With more in all scenarios, a bundle that stores every item is too slow to try."""

# Drafts
DRAFT_DOUBT = 200.0
"""Scales the toll on a link that the sketch does without. It would serve only in rare and short events."""
LAST_RESORT = 10.0
"""The toll on a site that a draft does without, as a multiple of the weighted sum for each unit demanded."""
DRAFT_LEVEL_ROUNDS, DRAFT_LINK_ROUNDS = 3, 3
"""Fewer than a seed gets, since other drafts are waiting."""
DRAFT_LEAST_PROMISE = 0.0015
"""For that reason too, a round on its levels must promise this share of its weighted sum."""
PRICE_FACTORS, SPREADING_SHARE = (0.4, 2.5, 0.15, 7.0), 0.6
"""A new plan is routed at these multiples of its prices; after the first, within this share of its effort."""
MIXES_PER_PAIR, MOST_MIXES = 5, 12
"""Of those routings' scenarios."""

TIMING_EVALUATIONS = 12
"""The most that one round of moving openings and closings may use."""
TIMING_JITTER = 0.7
"""The spread of the logarithm of the noise on the order in which sites are tried."""
PATIENCE, LEAST_PATIENCE = 3, 1e8
"""Under minimums, one bundle may take this many times the first design's effort, and at least the second."""
