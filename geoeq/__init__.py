"""Traffic equilibrium on real road networks.

>>> import geoeq
>>> network = geoeq.read_network(geoeq.sample("helsinki.osm.pbf"))
>>> result = geoeq.assign(network, geoeq.gravity(network))
>>> result.converged
True
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Each public name and its module. They load on first use, so that `import geoeq` is instant.
_HOMES = {
    "read_network": "readers.network",
    "download_network": "readers.download",
    "read_demand": "readers.demand",
    "read_transit": "readers.transit",
    "sample": "readers.samples",
    "Network": "model.network",
    "Demand": "model.demand",
    "Transit": "model.transit",
    "Limit": "model.limits",
    "cordon": "model.limits",
    "Logit": "model.choice",
    "Population": "model.choice",
    "VehicleClass": "model.vehicles",
    "gravity": "synthetic.demand",
    "assign": "assignment",
    "check": "checking",
    "Certificate": "checking",
    "Result": "results.result",
    "compare": "studies.comparison",
    "Comparison": "studies.comparison",
    "sweep": "studies.scenarios",
    "validate": "studies.validation",
    "Validation": "studies.validation",
    "fit_demand": "studies.fitting",
    "GeoeqError": "errors",
    "InputError": "errors",
    "InfeasibleError": "errors",
    "GeoeqWarning": "errors",
    "ConvergenceWarning": "errors",
}

__version__ = "1.0.0"
__all__ = ["costs", *_HOMES]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "costs":
            return import_module("geoeq.costs")
        if name not in _HOMES:
            raise AttributeError(f"module 'geoeq' has no attribute {name!r}")
        return getattr(import_module(f"geoeq.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
