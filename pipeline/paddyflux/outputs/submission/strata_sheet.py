"""The worksheet: each stratum's area and factors, multiplied by formulas that give the total."""

from typing import Any

import pandas as pd

from paddyflux.analyses.submission.choices import KG_PER_KT, Submission
from paddyflux.analyses.submission.strata import has_factors, strata_of
from paddyflux.analyses.submission.table_3c import category_of
from paddyflux.core.rows import labels
from paddyflux.errors import warn
from paddyflux.limits import MAX_SHEET_ROWS
from paddyflux.outputs.submission.cells import (
    BOLD,
    MARKED,
    TENTHS,
    TEXT,
    THOUSANDTHS,
    YEAR,
    Book,
    Column,
    Formula,
    Sheet,
    letter,
    widths_of,
)
from paddyflux.outputs.submission.wording import marks_in_brief
from paddyflux.results.schema import settings_of
from paddyflux.results.statuses import NOT_PUBLISHED, area_statuses
from paddyflux.results.totals import year_label

NAME = "Worksheet"
# More take minutes to write and to open.
_MOST_ROWS = 200_000
_LABELS = {
    "year": Column("Year", 7, YEAR),
    "region": Column("Region", 22, TEXT),
    "season": Column("Season", 11, TEXT),
    "water_class": Column("Water regime", 21, TEXT),
    "preseason_class": Column("Before the season", 12, TEXT),
    "category": Column("Row of table 3.C", 11, TEXT),
}
_AREA = Column("Harvested area A, ha", 13, TENTHS | {"align": "right"})
FACTORS = {
    "days": Column("Days t", 8, TENTHS),
    "baseline": Column("Baseline EFc, kg CH₄/ha/day", 13, THOUSANDTHS),
    "water": Column("Water SFw", 9, THOUSANDTHS),
    "preseason": Column("Pre-season SFp", 10, THOUSANDTHS),
    "amendments": Column("Amendments SFo", 15, THOUSANDTHS),
    "other": Column("Soil and cultivar SFs,r", 11, THOUSANDTHS),
}
_CALIBRATION = Column("Calibration factor", 14, THOUSANDTHS)
_FLUX = Column("Seasonal factor, kg CH₄/ha", 13, TENTHS)
_EMISSION = Column("Emission, kt CH₄", 12, BOLD | {"num_format": "#,##0.0000"})
_STATUS = Column("Status of the area", 16, TEXT | {"indent": 1})
_ESTIMATED = Column("Other inputs that are not as published, somewhere in that year", 30, TEXT)
_SOURCES = {
    f"{name}_source": Column(f"Source: {column.heading.partition(', ')[0]}", 48, TEXT)
    for name, column in FACTORS.items()
}
_NOTE = Column("Note", 60, TEXT)


def write_strata(book: Book, submission: Submission) -> dict[int, Formula]:
    """Returns each year's sum as a formula for another sheet, by the year's position."""
    tables = _that_fit({i: strata_of(submission.result, i) for i in submission.years}, submission)
    is_product = has_factors(next(iter(tables.values())))
    columns = _columns(submission, is_product)
    sheet, listed = Sheet(book, NAME), list(columns.values())
    sheet.set_widths(widths_of(listed))
    last = listed.index(_STATUS)
    sheet.title("Worksheet by stratum")
    sheet.notes(*_explanation(submission, is_product), last=last)
    sheet.row += 1
    sheet.header(listed, stays=True)
    top = sheet.row - 1
    area, flux, emission = (letter(listed, column) for column in (_AREA, _FLUX, _EMISSION))
    multiplied = [letter(listed, c) for c in (*FACTORS.values(), _CALIBRATION) if c in listed]
    for index, strata in tables.items():
        for row in _rows(submission, index, strata):
            if row["area_ha"] != "NE":
                number, kg = sheet.row, row["emission_kg"]
                product = "=" + "*".join(f"{name}{number}" for name in multiplied)
                row["flux"] = kg / row["area_ha"]
                row["flux"] = Formula(product, row["flux"]) if is_product else row["flux"]
                row["emission"] = Formula(f"={area}{number}*{flux}{number}/1000000", kg / KG_PER_KT)
            style = TEXT if row["status"] == "published" else MARKED
            sheet.line(listed, [row.get(name) for name in columns], style)
    sheet.raw.autofilter(top - 1, 0, sheet.row - 2, len(listed) - 1)
    sheet.raw.print_area(0, 0, sheet.row - 2, last)
    # By the year's label, so that the sums stay right when the reader sorts the rows.
    years, emissions = (f"{NAME}!{name}{top}:{name}{sheet.row - 1}" for name in ("A", emission))
    sums = {}
    for index, strata in tables.items():
        year = year_label(submission.result, index)
        text = f"=SUM({emissions})" if year is None else f"=SUMIF({years},{year},{emissions})"
        if len(strata):
            sums[index] = Formula(text, strata["emission_kg"].sum() / KG_PER_KT)
    return sums


def _that_fit(tables: dict[int, pd.DataFrame], submission: Submission) -> dict[int, pd.DataFrame]:
    if sum(map(len, tables.values())) <= _MOST_ROWS:
        return tables
    wanted = {submission.base_index, submission.year_index}
    kept = {index: table for index, table in tables.items() if index in wanted}
    if sum(map(len, kept.values())) > MAX_SHEET_ROWS // 2:
        kept = {submission.year_index: tables[submission.year_index][:0]}
    years = ", ".join(str(submission.year_at(i)) for i, table in kept.items() if len(table))
    warn(
        f"The worksheet would have over {_MOST_ROWS:,} rows, so it holds {years or 'none'}. For "
        "others, export one `year=` or a selection of regions."
    )
    return kept


def _columns(submission: Submission, is_product: bool) -> dict[str, Column]:
    """By the keys of `_rows`."""
    columns = _LABELS | {"area_ha": _AREA}
    if is_product:
        is_calibrated = settings_of(submission.result).calibration is not None
        columns |= FACTORS | ({"calibration": _CALIBRATION} if is_calibrated else {})
    else:
        del columns["preseason_class"]
    columns |= {"flux": _FLUX, "emission": _EMISSION, "status": _STATUS}
    if any(mark.input != "area" for mark in submission.notes.marks):
        columns["estimated"] = _ESTIMATED
    return columns | (_SOURCES | {"note": _NOTE} if is_product else {})


def _rows(submission: Submission, year_index: int, strata: pd.DataFrame) -> list[dict[Any, Any]]:
    """The strata, and a row without figures for each area that was not published."""
    result = submission.result
    statuses = area_statuses(result, year_index)[1:, 1:]
    by_place = {
        (region, season): statuses[season_index, region_index]
        for region_index, region in enumerate(labels(result, "region"))
        for season_index, season in enumerate(labels(result, "season"))
    }
    rows = strata.to_dict("records")
    for row in rows:
        row["category"] = category_of(row["water_class"])
        for name in {"water_class", "preseason_class"} & row.keys():
            row[name] = row[name].replace("_", " ")
    rows += [
        {"region": region, "season": season, "area_ha": "NE", "status": "not published"}
        for (region, season), status in by_place.items()
        if NOT_PUBLISHED in status
    ]
    marks = [mark for mark in submission.marks(year_index) if mark.input != "area"]
    of_year = {"year": year_label(result, year_index), "estimated": marks_in_brief(marks)}
    for row in rows:
        status = by_place[row["region"], row["season"]]
        row.setdefault("status", status.replace(" ", ", ").replace("_", " "))
    return [row | of_year for row in rows]


def _explanation(submission: Submission, is_product: bool) -> list[str]:
    settings = settings_of(submission.result)
    summing = "The sheet Series adds up each year, beside the total that paddyflux computed."
    if is_product:
        return [
            "Emission = A × t × EFc × SFw × SFp × SFo × SFs,r (2006 IPCC Guidelines, vol. 4, "
            f"equations 5.1 and 5.2). {summing} Each factor's source is on the right.",
            "A factor for a whole season stands under EFc with t = 1. Where a row holds unlike "
            "fields, each factor is a mean, weighted so that the product is exact.",
        ]
    calibrated = ", after calibration" if settings.is_corrected else ""
    draws = "" if settings.exact else f" and {settings.draws:,} draws"
    return [
        f"Emission = A × seasonal factor. {summing}",
        f"The seasonal factor is what {settings.model} gives{calibrated}, as the mean over the "
        f"stratum's fields{draws}. This result does not keep the terms behind it: to redo it, run "
        "the model again on the same inputs.",
    ]
