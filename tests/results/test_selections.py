"""Whatever a user selects or sorts, a result gives that selection's figures, or is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import paddyflux
from paddyflux import InputError, figures, scenario_changes, summary
from tests.formats.archives import unpacked
from tests.outputs.samples import AWKWARD
from tests.rounding import flattened
from tests.stores import small_inputs

pytestmark = pytest.mark.filterwarnings("ignore:matplotlib has no font")

FIRST, SECOND, THIRD, FOURTH = AWKWARD
# A selection, and the seasons and regions that it leaves.
SELECTIONS = {
    "a season": (lambda r: r.sel(season=["late"]), ["late"], AWKWARD),
    "a scalar season": (lambda r: r.sel(season="late"), ["late"], AWKWARD),
    "a scalar year": (lambda r: r.sel(year=2022), ["early", "late"], AWKWARD),
    "a scalar region": (lambda r: r.sel(region=THIRD), ["early", "late"], [THIRD]),
    "regions": (lambda r: r.sel(region=[FOURTH, SECOND]), ["early", "late"], [FOURTH, SECOND]),
    "a region's cells": (lambda r: r.isel(cell=r.cell_region == 1), ["early", "late"], [SECOND]),
    "all scalars": (lambda r: r.sel(year=2022, season="early", region=FIRST), ["early"], [FIRST]),
    "reversed": (
        lambda r: r.isel(
            {dim: slice(None, None, -1) for dim in r.dims if dim in r.indexes and dim not in "yx"}
        ),
        ["late", "early"],
        AWKWARD[::-1],
    ),
    "transposed": (lambda r: r.transpose(), ["early", "late"], AWKWARD),
    "a scope": (lambda r: r.sel(region_scope=SECOND), ["early", "late"], AWKWARD),
    "both a season and its scope": (
        lambda r: r.sel(season=["late"], season_scope=["all", "late"]),
        ["late"],
        AWKWARD,
    ),
}
selections = pytest.mark.parametrize("name", SELECTIONS)


def by_hand(result, name, seasons, regions):
    chosen = np.isin(np.array(AWKWARD)[result.variables["cell_region"].values], regions)
    values = result[name].sel(year=2022, season=seasons).values[..., chosen]
    return values.sum(axis=(-2, -1), dtype=float)


@selections
def test_a_selection_has_its_own_total(rich_result, name, tmp_path):
    select, seasons, regions = SELECTIONS[name]
    selected, kg = select(rich_result), by_hand(rich_result, "emission", seasons, regions)
    figures = summary(selected)
    assert figures["emission_tg"] * 1e9 == pytest.approx(kg)
    assert figures["joint"]["emission_tg"] * 1e9 == pytest.approx(kg)
    assert (list(figures["seasons"]), list(figures["regions"])) == (seasons, list(regions))
    for region in regions:
        of_region = by_hand(rich_result, "emission", seasons, [region])
        assert figures["regions"][region]["emission_tg"] * 1e9 == pytest.approx(of_region)

    whole = {"year": 2022, "season_scope": "all", "region_scope": "all"}
    changes = scenario_changes(selected).sel(whole).sel(scenario=rich_result["scenario"])
    under_scenarios = by_hand(rich_result, "scenario_emission", seasons, regions)
    np.testing.assert_allclose(changes["change"], under_scenarios - kg, rtol=1e-5)

    assert paddyflux.components(selected, [0])["emission_tg"][0] * 1e9 == pytest.approx(kg)
    assert paddyflux.cell_errors(selected)["emission"].sum() == pytest.approx(kg)
    for suffix in ("csv", "tif"):
        paddyflux.export(selected, tmp_path / f"x.{suffix}", year=2022)
    assert pd.read_csv(tmp_path / "x.csv")["emission_kg"].sum() == pytest.approx(kg)
    with rasterio.open(tmp_path / "x.tif") as raster:
        assert raster.read().sum(dtype=float) == pytest.approx(kg)


@pytest.mark.parametrize(("dim", "label"), [("season", "late"), ("region", THIRD)])
def test_aggregating_again_gives_what_the_run_stored_for_that_scope(rich_result, dim, label):
    stored = flattened(summary(rich_result)[f"{dim}s"][label])
    again = flattened(summary(rich_result.sel({dim: [label]})))
    assert {key: again[key] for key in stored} == pytest.approx(stored)


def test_renamed_regions_keep_their_figures(rich_result):
    renamed = summary(rich_result.assign_coords(region=list("abcd")).sel(region=["c", "a"]))
    assert renamed["regions"]["c"] == summary(rich_result)["regions"][THIRD]


def test_a_scenario_keeps_its_description(rich_result):
    whole = scenario_changes(rich_result).sel(scenario=["drier"])
    xr.testing.assert_identical(scenario_changes(rich_result.sel(scenario="drier")), whole)


def test_the_report_and_the_figures_show_the_selection(rich_result, tmp_path):
    selected = rich_result.sel(season="late", year=2020, region=[SECOND, FIRST])
    kg = summary(selected)["emission_tg"] * 1e9
    paddyflux.report(selected, tmp_path / "late.html")
    page = (tmp_path / "late.html").read_text(encoding="utf-8")
    assert "a part of the run: 1 of its 2 seasons (late) and 2 of its 4 regions" in page
    assert f'class="total">{kg / 1e6:.3g}' in page
    bars = figures.region_chart(selected).axes[0].patches
    assert sum(bar.get_width() for bar in bars) * 1e6 == pytest.approx(kg)


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (lambda r: r.isel(cell=slice(1, None)), "cells or water classes were left out"),
        (lambda r: r.isel(cell=1), "cells or water classes were left out"),
        (lambda r: r.isel(ipcc_class=[0]), "cells or water classes were left out"),
        (lambda r: r.assign(emission=2 * r["emission"]), "left out or changed"),
        (lambda r: r.where(r["lat"] > 30), "has the dimensions"),
        (lambda r: r.isel(draw=slice(64)), "has 64 draws"),
        (lambda r: r.isel(draw=0), "has the dimensions"),
        (lambda r: r.sel(season=["late", "late"]), "season late twice"),
        (lambda r: r.isel(region=[]), "no region left"),
        (lambda r: r.sel(season="late", drop=True), "lacks season"),
        (lambda r: r[["emission"]], "no whole result"),
    ],
)
def test_what_the_draws_cannot_tell_is_refused(rich_result, select, message):
    with pytest.raises(InputError, match=message):
        summary(select(rich_result))


def test_any_cells_can_be_put_on_a_grid(rich_result, tmp_path):
    north = rich_result.isel(cell=rich_result["lat"] > 30)
    paddyflux.export(north, tmp_path / "north.nc")
    with xr.open_dataset(tmp_path / "north.nc") as file:
        assert file["emission"].sum() == pytest.approx(float(north["emission"].sum()))


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = unpacked("format-1-calibration-and-workbook", tmp_path_factory.mktemp("released"))
    return folder / "results.zarr"


def test_cells_group_by_region(rich_result, released):
    lazy = paddyflux.open_store(released)
    backwards = lazy.isel(region=slice(None, None, -1))
    some = rich_result.sel(region=[THIRD, FIRST])
    for result in (rich_result, lazy, backwards, some, pickle.loads(pickle.dumps(rich_result))):
        grouped = result.emission.groupby("region").sum().sum("season")
        assert grouped.sizes["region"] == result.sizes["region"]
        for region in result["region"].values:
            total = result["total_emission"].sel(season_scope="all", region_scope=region)
            np.testing.assert_allclose(grouped.sel(region=region), total, rtol=1e-5)
    assert lazy["draw_emission"].sel(region=lazy["region"][0]).dims == ("year", "season", "draw")


def test_a_result_is_still_an_ordinary_dataset(rich_result):
    doubled = rich_result.assign(double=2 * rich_result.emission)
    assert doubled["region"].dims == ("region",)
    both = rich_result[["emission", "region_variance", "cell_region"]]
    assert both.map(abs)["region"].dims == ("region",)
    assert xr.merge([rich_result.emission, rich_result.region_variance])["region"].size == 4
    assert rich_result.region[rich_result.cell_region].dims == ("cell",)


def test_a_result_that_xarray_opened_is_read_by_label(released):
    regions = summary(released)["regions"]
    last = list(regions)[-1]
    selected = summary(xr.open_zarr(released).sel(region=[last]))
    assert selected["emission_tg"] == pytest.approx(regions[last]["emission_tg"])


def test_a_raster_is_lazy_and_right(released, monkeypatch):
    monkeypatch.setattr("paddyflux.results.rasters.STRIP_ROWS", 1)
    result = paddyflux.open_store(released)
    raster = paddyflux.to_raster(result)
    assert raster.chunks is not None and raster.attrs["units"] == "kg"
    xr.testing.assert_identical(raster.compute(), paddyflux.to_raster(result.compute()))
    assert raster.sum() == pytest.approx(float(result["total_emission"][0, 0, 0]))


def test_every_number_has_units(rich_result, released, quick_run):
    datasets = [
        rich_result,
        paddyflux.open_store(released),
        quick_run(small_inputs(), monthly=True),
        scenario_changes(rich_result),
        paddyflux.components(rich_result, [0]),
        paddyflux.cell_errors(rich_result),
        paddyflux.aggregate(pd.DataFrame({"emission": [1, 2], "sigma": [1, 1]})),
    ]
    for dataset in datasets:
        numbers = {name: a for name, a in dataset.data_vars.items() if a.dtype.kind in "fiu"}
        assert [name for name, array in numbers.items() if "units" not in array.attrs] == []
