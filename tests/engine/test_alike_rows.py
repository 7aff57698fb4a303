"""Rows that differ in area alone are simulated once, and the result does not show it."""

import numpy as np
import pytest

import paddyflux
from paddyflux.engine import alike_rows
from tests.engine.test_run import assert_same_figures
from tests.stores import small_inputs

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")


@pytest.mark.parametrize(("upper", "rows_simulated"), [(1e12, 24), (5000, 100)])
def test_the_result_is_that_of_every_row(upper, rows_simulated, monkeypatch):
    inputs = small_inputs()
    region, half = inputs["cell_region"], (np.arange(60) % 2).astype("f4")
    inputs = inputs.assign(
        sand=("cell", 30 + half),
        sand_group=region,
        weather_index=region,
        area_sd=0.3 * inputs["area"],
        area_group=region,
    )
    inputs["yield"] = 6000.0
    inputs["area"].attrs |= {"distribution": "lognormal", "lower": 0, "upper": upper}
    # Two boxes of the level's lattice in each region, as on a fine grid.
    inputs = inputs.assign_coords(lat=30.1 + region, lon=("cell", 110.1 + np.arange(60) // 2 % 2))
    options = {"draws": 16, "monthly": True, "calibration": "general", "correlation": "zhang2014"}
    every_row = paddyflux.run(inputs, **options)

    sizes, tally = [], alike_rows.tally

    def counted(job, rows, *rest):
        sizes.append(len(rows))
        return tally(job, rows, *rest)

    monkeypatch.setattr(alike_rows, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(alike_rows, "tally", counted)
    assert_same_figures(paddyflux.run(inputs, **options), every_row, rtol=1e-5)
    assert sizes == [rows_simulated]
