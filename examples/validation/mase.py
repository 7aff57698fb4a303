"""Set CH4MOD beside the 2012 season of the flux tower JP-Mse (doi:10.18140/FLX/1669647).

python examples/validation/mase.py mase_2012_half_hourly.csv mase.png

The file is the tower's record as prepared by Zerrudo et al. (CC BY 4.0). The assumed values were
chosen before the first run, and none was fitted.
"""

import sys

import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

import paddyflux

TRANSPLANT, HARVEST = "2012-05-02", "2012-09-12"
KG_HA_D_PER_MG_M2_H = 0.24

# Assumed: yield, sand, the final drainage, and that no straw beyond the stubble was returned.
CASE = {
    "case": "Mase 2012",
    "transplant_day": TRANSPLANT,
    "harvest_day": HARVEST,
    "water_stages": "drained 06-24; flooded 06-29; drained 08-29",
    "yield": 6500,
    "sand": 30,
}
# Assumed: the file's virtual temperature is this much above the air's.
VIRTUAL_EXCESS_K = 2.5
# Assumed outside the record: the Japan Meteorological Agency's monthly normals at Tsukuba, °C.
NORMALS = [3.1, 4.2, 7.7, 12.8, 17.4, 20.8, 24.6, 25.9, 22.3, 16.6, 10.5, 5.3]


def compare(tower_file: str) -> pd.DataFrame:
    """Daily kg CH₄ ha⁻¹, measured and simulated. The record ends two days before the harvest."""
    tower = pd.read_csv(
        tower_file, index_col="Date", parse_dates=True, date_format="%m/%d/%y %H:%M"
    )
    daily = tower.resample("D").mean()
    dates = pd.date_range("2012-01-01", "2012-12-31")
    normals = pd.Series([NORMALS[date.month - 1] for date in dates], dates)
    air = (daily["Tv_C"] - VIRTUAL_EXCESS_K).reindex(dates).fillna(normals)
    result = paddyflux.site(pd.DataFrame([CASE]), air.to_frame("temperature"))
    simulated = pd.Series(result["ch4_kg_ha_d"].values[0], pd.date_range(TRANSPLANT, HARVEST))
    measured = daily["F_CH4_F"] * KG_HA_D_PER_MG_M2_H
    return pd.DataFrame({"measured": measured, "CH4MOD": simulated}).dropna()


def main(tower_file: str, picture: str) -> None:
    days = compare(tower_file)
    error = days["CH4MOD"] - days["measured"]
    for name, flux in days.items():
        print(f"{name}: {flux.sum():.0f} kg/ha, peak {flux.max():.1f} on {flux.idxmax():%d %B}")
    print(
        f"{len(days)} days: r {days.corr().iloc[0, 1]:.2f}, RMSE {(error**2).mean() ** 0.5:.2f} "
        f"kg/ha/d, NSE {1 - (error**2).mean() / days['measured'].var(ddof=0):.2f}"
    )
    figure = Figure(figsize=(8, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(days["measured"], ".", color="0.3", label="tower")
    axes.plot(days["CH4MOD"], label="CH4MOD")
    axes.set(ylabel="kg CH$_4$ ha$^{-1}$ d$^{-1}$", title="Mase, 2012")
    axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    axes.legend(frameon=False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
