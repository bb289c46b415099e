"""The cheapest cover: a small transport problem, by successive shortest paths."""

import numpy as np

from resilnet.evaluation.kernels.compiling import kernel
from resilnet.location.kernels.workspace import Transport

_ROUNDING = 1e-12
_MOST_PATHS = 100


@kernel
def send_cover(transport: Transport, sources: int, sinks: int) -> None:
    """Fill `flow` and `scarcity`, and use up `spare`. The last source must have no limit.

    Invariant: the flow so far is the cheapest for what it delivers, and `scarcity` is its dual.
    """
    flow, spare, unit, scarcity = transport.flow, transport.spare, transport.unit, transport.scarcity
    for source in range(sources):
        for sink in range(sinks):
            flow[source, sink] = 0.0
    _price_sources(transport, sources, sinks)
    for sink in range(sinks):
        lack, paths = transport.lack[sink], 0
        while lack > 0:
            paths += 1
            first = sources - 1
            for source in range(sources - 1):
                if unit[source, sink] + scarcity[source] < unit[first, sink] + scarcity[first]:
                    first = source
            amount, last, steps, gained = lack, first, 0, sink
            while spare[last] <= 0 and steps <= sources:
                # A source that passes on the very sink that it gains keeps its flow, so that is no limit.
                if transport.via_sink[last] != gained:
                    gained = transport.via_sink[last]
                    amount = min(amount, flow[last, gained])
                last, steps = transport.via_source[last], steps + 1
            if steps > sources or paths > _MOST_PATHS + sources * sinks:  # rounding closed a loop
                first, last, amount = sources - 1, sources - 1, lack
            amount = min(amount, spare[last])
            source, gained = first, sink
            while source != last:
                if transport.via_sink[source] != gained:
                    flow[source, gained] += amount
                    gained = transport.via_sink[source]
                    flow[source, gained] -= amount
                source = transport.via_source[source]
            flow[last, gained] += amount
            spare[last] -= amount
            lack -= amount
            if spare[last] <= 0 or last != first:
                _price_sources(transport, sources, sinks)


@kernel
def _price_sources(transport: Transport, sources: int, sinks: int) -> None:
    """Bellman and Ford: a full source's cheapest way to pass one unit on to a source with room."""
    scarcity, unit = transport.scarcity, transport.unit
    for source in range(sources):
        scarcity[source] = 0.0 if transport.spare[source] > 0 else np.inf
    for _ in range(sources):
        changed = False
        for source in range(sources):
            if transport.spare[source] > 0:
                continue
            for sink in range(sinks):
                if transport.flow[source, sink] <= 0:
                    continue
                for other in range(sources):
                    dearer = unit[other, sink] + scarcity[other]
                    if other != source and dearer * (1 + _ROUNDING) - unit[source, sink] < scarcity[source]:
                        scarcity[source] = dearer - unit[source, sink]
                        transport.via_sink[source], transport.via_source[source] = sink, other
                        changed = True
        if not changed:
            return
