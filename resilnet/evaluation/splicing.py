"""Once a design is fixed, its bundles of scenarios are independent. So two routings' flows can be mixed."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Solution


def spliced(one: Solution, other: Solution, taken: np.ndarray) -> Solution:
    """The flows of `other` in the whole bundles that are `taken` [S], and of `one` in the rest."""
    sources = [other if is_taken else one for is_taken in taken]
    listed = [slice(*source.first[place : place + 2]) for place, source in enumerate(sources)]
    binding = [slice(*source.first_binding[place : place + 2]) for place, source in enumerate(sources)]

    def joined(name: str, spans: list[slice]) -> np.ndarray:
        return np.concatenate(
            [getattr(source, name)[span] for source, span in zip(sources, spans, strict=True)]
        )

    return one._replace(
        delivery=np.where(taken[:, None, None], other.delivery, one.delivery),
        first=_firsts(listed).astype(one.first.dtype),
        column=joined("column", listed),
        lane=joined("lane", listed),
        value=joined("value", listed),
        first_binding=_firsts(binding).astype(one.first_binding.dtype),
        binding=joined("binding", binding),
        multiplier=joined("multiplier", binding),
        fingerprint=np.where(taken, other.fingerprint, one.fingerprint),
        proven=np.where(taken, other.proven, one.proven),
    )


def _firsts(spans: list[slice]) -> np.ndarray:
    return np.cumsum([0, *(span.stop - span.start for span in spans)])
