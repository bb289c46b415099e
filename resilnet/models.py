"""The models that resilnet knows. A new one is added here."""

from collections.abc import Iterable

from resilnet.core.protocol import Model, ModelKind
from resilnet.location.location_model import LOCATION
from resilnet.location.network import LocationNetwork
from resilnet.network.records import BaseNetwork, Network
from resilnet.scenario.scenario_model import SCENARIO
from resilnet.tables.findings import fold

AnyNetwork = Network | LocationNetwork

_KINDS = {kind.name: kind for kind in (LOCATION, SCENARIO)}
"""The last takes any tables that no other recognises."""


def model_of(network: BaseNetwork) -> Model:
    return _KINDS[network.model_name].model(network)


def kind_for(names: Iterable[object]) -> ModelKind:
    """The model that files, sheets or DataFrames of these names belong to."""
    folded = {fold(str(name)) for name in names}
    return next(kind for kind in _KINDS.values() if kind.recognises(folded))
