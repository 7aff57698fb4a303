"""Find a model by its name, or make one of a function."""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from paddyflux.core.notes import Notes
from paddyflux.core.settings import Section, validate
from paddyflux.errors import InputError, unknown
from paddyflux.models.base import Model
from paddyflux.models.function import Function, FunctionModel
from paddyflux.models.ipcc.settings import without_own_factors

_MODULES = {
    "empirical": "empirical",
    "ch4mod": "ch4mod",
    "neue1990": "neue1990",
    "kern1997": "kern1997",
    "ipcc2006": "ipcc2006",
    "ipcc2019": "ipcc2019",
    "dndc-rice": "dndc.adapter",
}
MODELS = tuple(_MODULES)
TIER_1 = "ipcc2019"
# Where neither the user nor the recipe names one.
_USUAL_MODEL = "ch4mod"
ModelChoice = str | Function


class _Place(Section):
    """The settings that every model takes: where rice without coordinates is."""

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=360)


def tier_1_settings(by_model: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """For `model_settings=`: TIER_1 with none of the factors that a recipe's `models` give it."""
    return without_own_factors(by_model.get(TIER_1, {}))


def chosen_model(given: ModelChoice | None, notes: Notes) -> ModelChoice:
    return (notes.model or _USUAL_MODEL) if given is None else given


def require_known(names: Iterable[str], where: str = "") -> None:
    for name in names:
        if name not in MODELS:
            raise unknown("model", name, MODELS, where)


def model_name(model: ModelChoice) -> str:
    """A function never takes the name of a built-in model, whose settings and errors it lacks."""
    if not callable(model):
        return model
    function = getattr(model, "func", model)
    name = getattr(function, "__name__", type(function).__name__)
    return f"{name} (function)" if name in MODELS else name


def create_model(model: ModelChoice, settings: Mapping[str, Any] | None = None) -> Model:
    if callable(model):
        if settings:
            raise InputError(
                "A model function takes no `model_settings=`. Bind them with functools.partial."
            )
        return FunctionModel(model, model_name(model))
    require_known([model])
    own = dict(settings or {})
    place = {name: own.pop(name) for name in _Place.model_fields if name in own}
    created = importlib.import_module(f"paddyflux.models.{_MODULES[model]}").create(own)
    if place:
        checked = validate(place, _Place, f"The settings of {model}")
        created.place = checked.lat, checked.lon
    return created
