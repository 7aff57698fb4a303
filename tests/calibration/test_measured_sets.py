"""Calibrations to the public measurements, scored on what they did not see."""

import importlib
from pathlib import Path

import pytest

import paddyflux

VALIDATION = Path(__file__).parents[2] / "examples" / "validation"
pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.PaddyfluxWarning")


def test_india_on_held_out_sites(shared_data):
    table = shared_data / "field" / "india_726_seasons.xlsx"
    fit = paddyflux.calibrate(table, mapping=VALIDATION / "india.toml")
    assert fit.sizes["site"] == 36
    assert 0.13 < fit["factor_low"] < 0.2 and 0.38 < fit["factor_high"] < 0.5
    assert abs(fit["held_out_bias"]) < 0.1
    assert 0.9 <= fit["held_out_coverage95"] <= 0.98


def test_the_yangtze_on_held_out_sites(shared_data, monkeypatch):
    monkeypatch.syspath_prepend(VALIDATION)
    fit = paddyflux.calibrate(importlib.import_module("tables").yangtze(shared_data))
    assert fit.sizes["case"] == 138
    assert abs(fit["held_out_bias"]) < 0.1
    assert fit["held_out_coverage95"] >= 0.85
