"""Sizes past which paddyflux refuses at once, before it allocates. All are well above real use."""

from paddyflux.errors import InputError

MAX_DRAWS = 1_000_000
MAX_CELLS = 200_000_000
MAX_GRID_PIXELS = 4_000_000_000
# Of a raster that is read. Only the windows with rice are loaded.
MAX_SOURCE_PIXELS = 1_000_000_000_000
MAX_AXIS_LENGTH = 10_000_000
MAX_GRID_FILES = 50_000
# Years × seasons × cells, which `prepare` holds in memory.
MAX_ROWS = 1_000_000_000
MAX_YEARS = 300
MAX_SEASONS = 12
MAX_REGIONS = 100_000
MAX_SCENARIOS = 100
MAX_SCENARIO_CHANGES = 1000
# Each piece of a field is one more run of the model.
MAX_SCENARIO_PIECES = 64
# A class is one byte.
MAX_REGIMES = 127
MAX_CASES = 50_000
MAX_STUDIES = 2000  # of a user's own in a level by place, which inverts a matrix of their sites
MAX_FIELD_YEARS = 5000  # of DNDC-Rice in one site file; each holds 0.3 MB of daily records
MAX_WORKERS = 10_000
MAX_CHUNKS = 1_000_000
# Totals are kept by scenario, year, season, region and draw.
MAX_DRAW_TOTALS = 250_000_000
MAX_TABLE_BYTES = 1_000_000_000
MAX_TABLE_CELLS = 100_000_000
MAX_STATION_VALUES = 100_000_000
MAX_POLYGON_BYTES = 2_000_000_000
MAX_TOML_BYTES = 1_000_000
MAX_NESTING = 32
MAX_SHEET_ROWS = 1_048_576


def require_at_most(what: str, size: float, limit: int, remedy: str = "") -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is over the limit of {limit:,}. {remedy}".strip())
