"""Tables of strata and of measured seasons, small enough to work out by hand."""

import pandas as pd
import pytest

import paddyflux

# Far from every public site.
MADAGASCAR = {"lat": -19.1, "lon": 47.1}
FIELD = {"transplant_day": 121, "season_days": 110, "water_pattern": "continuously_flooded"}


def strata(table, output=None, **recipe):
    """The inputs of a recipe whose model is empirical, with a stratum for each row."""
    table = pd.DataFrame(table)
    named = [name for name in table if name not in ("region", "lat", "lon", "season", "year")]
    inputs = {name: {"table": "rice", "column": name} for name in named}
    for name, unit in {"area": "ha", "organic_matter": "kg/ha"}.items():
        if name in inputs:
            inputs[name]["unit"] = unit
    for name, more in recipe.pop("inputs", {}).items():
        inputs[name] = inputs.get(name, {}) | more
    content = {"model": "empirical", "cells": {"table": "rice"}, "tables": {"rice": table}}
    return paddyflux.prepare(content | {"inputs": inputs} | recipe, output)


@pytest.fixture(scope="session")
def inputs():
    """Three strata of Madagascar, flooded and drained."""
    water = ["continuously_flooded", "continuously_flooded", "single_drainage"]
    places = {"lat": [-19.1, -17.6, -21.4], "lon": [47.1, 48.4, 47.1]}
    return strata({"region": [*"ABC"], "area": 1000, **places, **FIELD, "water_pattern": water})
