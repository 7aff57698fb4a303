"""Reduce China's real rasters to the figures per province that `paddyflux demo` carries.

    python examples/china/demo_figures.py DATA_FOLDER pipeline/paddyflux/example/data

Every figure is a mean over a province's cells, weighted by their harvested area of rice.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import paddyflux


def main(data: Path, output: Path) -> None:
    store = paddyflux.prepare(Path(__file__).with_name("recipe.toml"), data=data).load()
    codes = gpd.read_file(data / "provinces.geojson").set_index("province_name")["province_adcode"]
    area = store["area"].sum(("year", "season")).values
    month = pd.date_range("2001-01-01", periods=365).month
    daily = store["temperature"].values[store["weather_index"].values, :365]

    provinces, normals = [], []
    for position, name in enumerate(store["region"].values):
        own = store["cell_region"].values == position
        weights, code = area[own], int(codes[name])
        places = np.array([store["lon"].values[own], store["lat"].values[own]])
        lon, lat = np.average(places, axis=1, weights=weights)
        covariance = np.cov(places, aweights=weights, bias=True)
        lon_sd, lat_sd = np.sqrt(np.diag(covariance))
        provinces.append(
            {
                "adcode": code,
                "sand_percent": round(np.average(store["sand"].values[own], weights=weights), 1),
                "lon": lon,
                "lat": lat,
                "lon_sd": lon_sd,
                "lat_sd": lat_sd,
                "lon_lat_correlation": covariance[0, 1] / (lon_sd * lat_sd or 1),
            }
        )
        means = pd.Series(np.average(daily[own], axis=0, weights=weights)).groupby(month).mean()
        normals += [(code, number, mean) for number, mean in means.items()]

    def write(table: pd.DataFrame, name: str) -> None:
        table = table.sort_values("adcode", kind="stable")
        table.to_csv(output / name, index=False, float_format="%.2f")

    write(pd.DataFrame(provinces), "provinces.csv")
    write(pd.DataFrame(normals, columns=["adcode", "month", "temperature_c"]), "temperature.csv")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
