"""A country's methane emission from rice paddies, with an uncertainty that holds up.

The names in `__all__` and the module `paddyflux.figures` are public. Each is imported on first use,
so that the command line starts at once.
"""

import importlib
from typing import Any

from paddyflux.errors import InputError, PaddyfluxError, PaddyfluxWarning
from paddyflux.version import __version__

_MODULES = {
    "aggregate": "analyses.cell_table",
    "availability": "analyses.withholding",
    "cell_errors": "analyses.cell_errors",
    "check": "inputs.check",
    "coarsen": "analyses.divisions",
    "compare": "engine.comparison",
    "components": "analyses.components",
    "demo": "example.demo",
    "open_store": "storage.stores",
    "prepare": "inputs.preparation",
    "priorities": "analyses.priorities",
    "resolutions": "analyses.resolutions",
    "run": "engine.inventory",
    "site": "fields.site",
    "summary": "outputs.summary",
}

__all__ = ["InputError", "PaddyfluxError", "PaddyfluxWarning", "__version__", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'paddyflux' has no attribute {name!r}")
    return getattr(importlib.import_module(f"paddyflux.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
