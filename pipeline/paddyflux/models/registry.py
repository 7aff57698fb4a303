"""Find a model by its name."""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any

from paddyflux.errors import unknown
from paddyflux.models.base import Model

MODELS = ("ch4mod", "neue1990", "kern1997", "ipcc2006", "ipcc2019", "dndc-rice")


def require_known(names: Iterable[str], where: str = "") -> None:
    for name in names:
        if name not in MODELS:
            raise unknown("model", name, MODELS, where)


def create_model(name: str, settings: Mapping[str, Any] | None = None) -> Model:
    require_known([name])
    adapter = importlib.import_module(f"paddyflux.models.{name.replace('-', '_')}")
    return adapter.create(settings or {})
