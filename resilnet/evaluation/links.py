"""From link genes to tolls, and from the links that a routing uses back to genes.

Genes and tolls are [slots, L], where a slot is the network, or one scenario and period.
"""

import numpy as np

from resilnet.evaluation.kernels.compiling import entry_point
from resilnet.network.records import Network

SHUT, KEPT, ON_TRIAL = range(3)
"""A link on trial can be used at a toll, and is kept only if it is."""
_ORIGIN, _DESTINATION, _PAIR = range(3)


class Links:
    def __init__(self, network: Network, slots: int) -> None:
        lanes = network.lanes
        self.pair = lanes.pairs().of_lane
        self.ends = np.array([lanes.origin, lanes.destination, self.pair], np.uint32)
        self.shape, self.width = (slots, len(lanes)), max(network.shape[2], self.pair[-1] + 1)
        # Counted period by period, a pair may switch to any route whose penalty is no higher.
        switches = self.pair[-1] + 1 < len(lanes) and network.settings.link_scope == "period"
        # NaN compares with nothing, so there is no switch to or from a lane with a fixed cost.
        self.penalty = np.where(lanes.fixed_cost > 0, np.nan, lanes.link_penalty)[: len(lanes) * switches]

    def tolls(
        self, genes: np.ndarray, charge: np.ndarray, links: np.ndarray, volume: np.ndarray
    ) -> tuple[np.ndarray, bool]:
        """The tolls, and whether any is charged. `links` carried `volume` in a similar routing.

        A link on trial has its `charge` [L] spread over what it would carry. A pair that ships in that
        routing keeps its volume, and any other could carry what its quieter end does.
        """
        toll = np.empty(self.shape)
        return toll, _set_tolls(toll, genes, charge, links, volume, self.ends, np.empty((3, self.width)))

    def genes(self, links: np.ndarray, unused: np.ndarray) -> np.ndarray:
        """The genes that keep these links. Any other has its lane's value in `unused` [L]."""
        genes = np.empty(self.shape, np.int8)
        _set_genes(genes, links, unused, self.ends, self.penalty)
        return genes

    def prepare(self) -> None:
        none = np.zeros(0, np.int64)
        self.tolls(
            self.genes(none, np.zeros(self.shape[1], np.int8)), np.zeros(self.shape[1]), none, np.zeros(0)
        )


@entry_point
def _set_tolls(
    toll: np.ndarray,
    genes: np.ndarray,
    charge: np.ndarray,
    links: np.ndarray,
    volume: np.ndarray,
    ends: np.ndarray,
    sums: np.ndarray,
) -> bool:
    lanes, place, busiest, charged = genes.shape[1], 0, 0.0, False
    for carried in volume:
        busiest = max(busiest, carried)
    for slot in range(len(genes)):
        for end in range(3):
            for index in range(sums.shape[1]):
                sums[end, index] = 0.0
        while place < len(links) and links[place] < (slot + 1) * lanes:
            for end in range(3):
                sums[end, ends[end, links[place] - slot * lanes]] += volume[place]
            place += 1
        for lane in range(lanes):
            toll[slot, lane] = np.inf if genes[slot, lane] == SHUT else 0.0
            if genes[slot, lane] == ON_TRIAL and charge[lane] > 0:
                sent, received = (
                    sums[_ORIGIN, ends[_ORIGIN, lane]],
                    sums[_DESTINATION, ends[_DESTINATION, lane]],
                )
                likely = min(sent if sent > 0 else busiest, received if received > 0 else busiest)
                likely = sums[_PAIR, ends[_PAIR, lane]] if sums[_PAIR, ends[_PAIR, lane]] > 0 else likely
                toll[slot, lane], charged = charge[lane] / (likely if likely > 0 else 1.0), True
    return charged


@entry_point
def _set_genes(
    genes: np.ndarray, links: np.ndarray, unused: np.ndarray, ends: np.ndarray, penalty: np.ndarray
) -> None:
    lanes = genes.shape[1]
    for slot in range(len(genes)):
        for lane in range(lanes):
            genes[slot, lane] = unused[lane]
    for link in links:
        slot, used = link // lanes, link % lanes
        genes[slot, used], lane = KEPT, used
        while len(penalty) and lane > 0 and ends[_PAIR, lane - 1] == ends[_PAIR, used]:
            lane -= 1
        while lane < len(penalty) and ends[_PAIR, lane] == ends[_PAIR, used]:
            genes[slot, lane] = KEPT if penalty[lane] <= penalty[used] else genes[slot, lane]
            lane += 1
