"""Find a model by its name."""

import importlib
from collections.abc import Mapping
from typing import Any

from paddyflux.errors import unknown
from paddyflux.models.base import Model

MODELS = ("ch4mod", "neue1990", "kern1997", "ipcc2006", "ipcc2019", "dndc-rice")


def create_model(name: str, settings: Mapping[str, Any] | None = None) -> Model:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    adapter = importlib.import_module(f"paddyflux.models.{name.replace('-', '_')}")
    return adapter.create(settings or {})
