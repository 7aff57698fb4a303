"""`aggregate`, as a user calls it."""

import numpy as np
import pandas as pd
import pytest

import paddyflux
from paddyflux.uncertainty.correlation import PAPER_INPUTS, membership, published
from tests.uncertainty import dense


@pytest.fixture
def two_cells(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("emission,sigma,water_pattern_group,sand_group\n10,3,A,\n20,4,A,\n")
    return path


def test_two_cells_by_hand(cli, two_cells):
    found = cli("aggregate", two_cells, "--bias", -0.1, "--json").json
    assert found["emission"] == 30
    data = 9 + 16 + 2 * 0.347 * 12
    assert found["variance"] == pytest.approx({"bias": 9, "residual": 0, "data": data})
    assert (found["i_ds"], found["i_r"]) == pytest.approx((0.347, 2**0.2))
    for name, c in [("independent", 0), ("sensitivity", 0.67 / 2.63)]:
        found = cli("aggregate", two_cells, "--correlation", name, "--json").json
        assert found["sigma"] ** 2 == pytest.approx(25 + 24 * c)
    assert "I_ds = 0.347" in cli("aggregate", two_cells).stdout


def test_a_table_gives_the_dense_double_sums():
    rng = np.random.default_rng(0)
    groups = {
        name: rng.integers(0, size, 300)
        for name, size in [("variety", 1), ("sand", 90), ("organic_matter", 7)]
    }
    cells = pd.DataFrame({f"{name}_group": ids for name, ids in groups.items()}).assign(
        emission=rng.gamma(2, 5, 300),
        sigma=rng.gamma(2, 1, 300),
        lat=rng.uniform(20, 30, 300),
        lon=rng.uniform(100, 110, 300),
        season=np.repeat(["wet", "dry"], 150),
    )
    totals = paddyflux.aggregate(cells.to_xarray(), residual=0.7, distance_km=200)
    whole = totals.sel(season_scope="all", region_scope="all")
    matrix = dense.correlation_matrix(groups, published())
    near = dense.distances_km(cells.lat, cells.lon) <= 200
    assert whole["variance_data"] == pytest.approx(cells.sigma @ matrix @ cells.sigma)
    assert whole["variance_residual"] == pytest.approx(
        0.49 * cells.emission @ near @ cells.emission
    )
    assert totals["emission"].sel(season_scope="dry").item() == pytest.approx(
        cells.emission[150:].sum()
    )


def test_the_papers_model_error_at_its_total():
    cells = pd.DataFrame({"emission": [3.0, 3.43], "sigma": 0, "lat": [20, 45], "lon": 110})
    totals = paddyflux.aggregate(cells, bias=-0.071, residual=0.738, distance_km=5000)
    assert totals["variance_bias"].item() == pytest.approx(0.21, abs=0.005)
    assert totals["variance_residual"].item() == pytest.approx(22.5, abs=0.05)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("emission,sigma,watr_group\n1,1,a\n", "water_pattern_group"),
        ("emission,sigma\n1,-1\n", "line 2"),
        ("emission,sigma\n1,1\n2,\n", "line 3"),
        ("emission\n1\n", "sigma"),
        ("emission,sigma,lat\n1,1,30\n", "lon"),
        ("emission,sigma,lat,lon\n1,1,110,30\n", "-90 to 90"),
        ("emission (kg),sigma (t)\n1,1\n", "one unit"),
    ],
)
def test_bad_cells_are_refused(cli, tmp_path, content, message):
    (tmp_path / "cells.csv").write_text(content)
    outcome = cli("aggregate", tmp_path / "cells.csv")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(index=5), "yield, sand"),
        (lambda table: table.assign(correlation=table.correlation * 1.2), "0 to 1"),
        (lambda table: table.assign(correlation=1.0), "nothing is shared"),
        (lambda table: table.rename(columns={"variety": "cultivar"}), "unknown input 'cultivar'"),
        (lambda table: pd.concat([table, table[3:4]]), "also on line"),
    ],
)
def test_bad_correlation_tables_are_refused(cli, tmp_path, two_cells, spoil, message):
    table = pd.DataFrame(membership(5), columns=PAPER_INPUTS).assign(correlation=published().values)
    spoil(table).to_csv(tmp_path / "c.csv", index=False)
    outcome = cli("aggregate", two_cells, "--correlation", tmp_path / "c.csv")
    assert outcome.status == 2
    assert message in outcome.stderr
