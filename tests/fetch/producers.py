"""Made-up files in the producers' layouts, and a loopback server for them.

Two countries lie side by side, from 22° to 24° north: BGD from 88° to 90° east, and MMR to 92°.
"""

import csv
import io
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import rasterio
import shapely
import xarray as xr
from affine import Affine

from paddyflux.preparation.fetching import sources

BULK = "Production_Crops_Livestock_E_All_Data_(Normalized).csv"
BULK_HEADER = (
    "Area Code,Area Code (M49),Area,Item Code,Item Code (CPC),Item,Element Code,Element,"
    "Year Code,Year,Unit,Value,Flag,Note"
)
SACKS = """\
"","Location","Level","Nation.code","Crop","Qualifier","Plant.median","Harvest.median","lat.avg","lon.avg"
"1","Bangladesh","N",16,"Rice","",196.5,325,23,89
"2","Bangladesh","N",16,"Rice","2",15,130,23,89
"3","Côte d'Ivoire","N",45,"Maize","",100,220,7,-5
"""
RICE_ATLAS = """\
objectid;ISO;Country;Region;sub_region;N_seasons;Method;Season;Pheno_stage;Start;Peak;End;Seasonal_area
1;BGD;Bangladesh;Khulna;;1;transplanting;Aman;plant_st1;190;205;220;800000
1;BGD;Bangladesh;Khulna;;1;transplanting;Aman;harv_st1;310;325;340;800000
2;CIV;Côte d'Ivoire;Lacs;;1;sowing;Main;plant_st1;120;135;150;10
2;CIV;Côte d'Ivoire;Lacs;;1;sowing;Main;harv_st1;250;265;280;10
"""


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def spam_map(north_west, south_west, east):
    """The same in each pixel of a part, with a rim of nodata. A western part has 288 pixels."""
    values = np.full((26, 50), -1, np.float32)
    values[1:13, 1:25], values[13:25, 1:25], values[1:25, 25:49] = north_west, south_west, east
    place = Affine(0.083333, 0, 88 - 1 / 12, 0, -0.083333, 24 + 1 / 12)
    with rasterio.MemoryFile() as file:
        with file.open("GTiff", 50, 26, 1, "EPSG:4326", place, "float32", nodata=-1) as raster:
            raster.write(values, 1)
        return file.read()


def harvested(**changed):
    parts = {"A": (1000, 3000, 500), "I": (900, 300, -1), "R": (100, 2700, 500)} | changed
    maps = {f"spam2010V2r0_global_H_RICE_{k}.tif": spam_map(*v) for k, v in parts.items() if v}
    return maps | {"spam2010V2r0_global_H_WHEA_A.tif": spam_map(7, 7, 7)}


def bulk(encoding="latin-1", area_unit="ha"):
    areas = [(16, "050", "Bangladesh", 1_200_000), (28, "104", "Myanmar", 300_000)]
    areas += [(107, "384", "Côte d'Ivoire", 10), (5000, "001", "World", 1_500_010)]
    text = io.StringIO()
    text.write(BULK_HEADER + "\r\n")
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for code, m49, name, hectares in areas:
        for item in [(15, "'0111", "Wheat"), (27, "'0113", "Rice"), (30, "'F", "Rice, milled")]:
            for element, label, unit, value in [
                (5312, "Area harvested", area_unit, hectares),
                (5412, "Yield", "kg/ha", 4000),
                (5510, "Production", "t", 4 * hectares),
            ]:
                for year in (2010, 2023):
                    figure = [year, year, unit, f"{value:.6f}", "A", ""]
                    writer.writerow([code, f"'{m49}", name, *item, element, label, *figure])
    codes = "Production_Crops_Livestock_E_AreaCodes.csv"
    return zipped({codes: "Area Code", BULK: text.getvalue().encode(encoding)})


def shapefile(scratch, download, columns, boxes):
    stem = download.name.removesuffix(".zip")
    shapes = [shapely.box(*box) for box in boxes]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(scratch / f"{stem}.shp")
    return zipped({path.name: path.read_bytes() for path in scratch.glob(f"{stem}.*")})


def netcdf(scratch, variables, **axes):
    xr.Dataset(variables, axes).to_netcdf(scratch / "made.nc")
    return (scratch / "made.nc").read_bytes()


def noaa(scratch, name, unit, by_day):
    """Daily normals dated to the year 1, north to south. There is sea from 91° east to 100°."""
    lat, lon = np.arange(24.75, 21, -0.5), np.arange(87.25, 100, 0.5)
    values = np.zeros((365, len(lat), len(lon)), np.float32) + np.reshape(by_day, (-1, 1, 1))
    values[..., lon > 91] = -9.96921e36
    attrs = {"units": unit, "missing_value": np.float32(-9.96921e36)}
    epoch = {"units": "hours since 1900-01-01 00:00:00"}
    dims = "time", "lat", "lon"
    variables = {name: (dims, values, attrs), "valid_yr_count": (dims, np.full(values.shape, 30))}
    hours = -16646328.0 + 24 * np.arange(365)
    return netcdf(scratch, variables, time=("time", hours, epoch), lat=lat, lon=lon)


def published(scratch):
    """The content of every download, by its name."""
    codes, names = ["BGD", "MMR"], ["Bangladesh", "Myanmar"]
    countries = {"ADM0_A3": codes, "ISO_A3_EH": codes, "ISO_N3_EH": ["050", "104"]}
    countries |= {"NAME_LONG": names, "ADMIN": names}
    countries["SUBREGION"] = ["Southern Asia", "South-Eastern Asia"]
    provinces = {"adm0_a3": ["BGD", *codes], "gu_a3": ["BGD", *codes]}
    provinces |= {"name": ["Rājshāhi", "Khulna", "Chin"], "type_en": ["Division"] * 3}
    west, east = (88, 22, 90, 24), (90, 22, 92, 24)
    soil = {
        name: (("lat", "lon"), np.full((8, 12), value), {"units": "percent"})
        for name, value in {"sand": 35.0, "clay": 30.0, "oc": 1.2}.items()
    }
    contents = {
        sources.HARVESTED: zipped(harvested()),
        sources.YIELD: zipped({"in/spam2010v2r0_global_Y_RICE_A.tif": spam_map(5000, 3000, 2500)}),
        sources.FAOSTAT: bulk(),
        sources.CALENDARS: SACKS.encode("latin-1"),
        sources.RICE_ATLAS: RICE_ATLAS.encode("latin-1"),
        sources.SOIL: netcdf(
            scratch, soil, lat=np.arange(24.75, 21, -0.5), lon=np.arange(87.25, 93, 0.5)
        ),
        sources.COUNTRIES: shapefile(scratch, sources.COUNTRIES, countries, [west, east]),
        sources.PROVINCES: shapefile(
            scratch, sources.PROVINCES, provinces, [(88, 23, 90, 24), (88, 22, 90, 23), east]
        ),
        sources.NOAA_HIGHS: noaa(scratch, "tmax", "degC", np.where(np.arange(365) < 31, 24, 32)),
        sources.NOAA_LOWS: noaa(scratch, "tmin", "degC", 20),
        sources.NOAA_RAIN: noaa(scratch, "precip", "mm", 6),
    }
    return {download.name: content for download, content in contents.items()}


def write_itur(package):
    """Temperature is 290 K, plus the month, plus a tenth of the latitude. Rain is 200 mm."""
    nodes = np.arange(-90, 91, 2.0), np.arange(-180, 181, 2.0)
    padded = np.arange(-91, 92, 2.0), np.arange(-181, 182, 2.0)
    arrays = {}
    arrays["1510/v1_lat"], arrays["1510/v1_lon"] = np.meshgrid(*nodes, indexing="ij")
    arrays["837/v7_lat_mt"], arrays["837/v7_lon_mt"] = np.meshgrid(*padded, indexing="ij")
    for month in range(1, 13):
        arrays[f"1510/v1_t_month{month:02}"] = 290 + month + arrays["1510/v1_lat"] / 10
        arrays[f"837/v7_mt_month{month:02}"] = np.full_like(arrays["837/v7_lat_mt"], 200)
    for name, values in arrays.items():
        (package / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        np.savez(package / "data" / name, values)
    (package / "__init__.py").write_text("raise ImportError('only its data are to be read')")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = unquote(self.path).removeprefix("/rice/")
        self.server.asked.append(name)
        self.server.agents.add(self.headers["User-Agent"])
        content = self.server.files.get(name)
        mishap = (self.server.mishaps.get(name) or [None]).pop(0)
        if content is None or isinstance(mishap, int):
            self.send_error(mishap or 404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if mishap == "cut" else content)

    def log_message(self, *_):
        pass


@contextmanager
def serving(files):
    """`mishaps` holds, by name, what the next requests meet: a status, or "cut"."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.mishaps = dict(files), [], {}
        server.agents = set()
        server.address = f"http://127.0.0.1:{server.server_port}/rice"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
