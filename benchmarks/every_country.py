"""Take every country with rice in FAOSTAT and on the map through init and build.

    python benchmarks/every_country.py DATA [ISO3 ...] [--model MODEL]

Each is run for its latest year with rice, and fails unless the result has FAOSTAT's area and an
emission that is a number. The few draws prove that it runs, and give no usable interval.
"""

import argparse
import math
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from distributed import Client

import paddyflux
from paddyflux.engine.clusters import connected
from paddyflux.preparation.countries import faostat, places
from paddyflux.preparation.countries.folder import DataFolder

DRAWS = 8


def latest_areas(data: Path) -> pd.Series:
    """By ISO code: harvested ha in the last year with rice."""
    folder = DataFolder(data)
    countries = places.read_countries(folder)
    rows = faostat.read_statistics(folder, countries).query("area_ha > 0")
    on_the_map = places.read_provinces(folder, countries)["country"]
    return rows[rows["country"].isin(on_the_map)].groupby("country")["area_ha"].last()


def inventory(code: str, hectares: float, data: Path, model: str | None, client: Client) -> str:
    with tempfile.TemporaryDirectory() as folder:
        recipe, *_ = paddyflux.init(folder, country=code, data=data)
        # Fitting the correlations would take longer than all the rest.
        options = {"draws": DRAWS, "correlation": "independent", "scheduler": client}
        result = paddyflux.build(recipe, Path(folder, "out"), data=data, model=model, **options)
        figures = paddyflux.summary(result)
    if not math.isclose(figures["area_ha"], hectares, rel_tol=1e-4):
        raise ValueError(f"{figures['area_ha']:,.1f} ha, but FAOSTAT has {hectares:,.1f}")
    flux = 1e9 * figures["raw_emission_tg"] / hectares
    if not 0 < flux < math.inf:
        raise ValueError(f"the flux is {flux}")
    return (
        f"{figures['year']} {figures['cells']:7,} rows {hectares:12,.0f} ha {flux:5.0f} kg/ha raw"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("codes", nargs="*")
    parser.add_argument("--model", help="By default the recipe's.")
    arguments = parser.parse_args()
    areas = latest_areas(arguments.data)
    codes, failed = arguments.codes or list(areas.index), []
    with connected() as client:
        for code in codes:
            start = time.process_time()
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    outcome = inventory(code, areas[code], arguments.data, arguments.model, client)
                except Exception as error:
                    outcome = f"FAILED {type(error).__name__}: {error}"
                    failed.append(code)
            print(f"{code} {time.process_time() - start:4.1f} s of CPU  {outcome}")
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                print(f"    {message}")
            sys.stdout.flush()
    print(f"{len(codes) - len(failed)} of {len(codes)} countries ran. Failed: {failed or 'none'}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
