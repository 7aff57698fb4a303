"""The part of the methods text that says how the emission was estimated, and from what."""

import json

import pandas as pd

from paddyflux.analyses.submission.choices import Submission
from paddyflux.analyses.submission.strata import has_factors, is_read, model_of, strata_of
from paddyflux.core.notes import Notes
from paddyflux.core.provenance import some_of
from paddyflux.core.rows import labels
from paddyflux.outputs.submission.strata_sheet import FACTORS
from paddyflux.outputs.submission.word import Document
from paddyflux.outputs.submission.wording import in_kt, in_year
from paddyflux.results.evidence import calibration_evidence
from paddyflux.results.schema import drawn_inputs, settings_of
from paddyflux.results.totals import whole_total
from paddyflux.results.wording import counted, input_label, number

_TIERS = {
    1: "Tier 1, with the IPCC's default factors",
    2: "Tier 2, with factors of the country's own",
    3: "a model. It counts as Tier 3 only if it has been validated for the country",
}
_MOST_FACTORS = 60
# The factors whose values are listed one by one, up to this many, and what they may go by.
_MOST_VALUES = 16
_APPLIES_BY = {
    **dict.fromkeys(["baseline", "other"], ("season", "water_class", "region")),
    "water": ("water_class",),
    "preseason": ("preseason_class",),
}


def write_estimation(document: Document, submission: Submission) -> None:
    document.heading("Methodological issues")
    _write_method(document, submission)
    _write_inputs(document, submission)
    document.heading("Emission factors", 2)
    strata = strata_of(submission.result, submission.year_index)
    if has_factors(strata):
        _write_factors(document, submission, strata)
    else:
        _write_fluxes(document, submission, strata)
    if n2o := submission.nitrous_oxide(submission.year_index):
        kg, low, high = n2o
        document.heading("Nitrous oxide", 2)
        document.paragraph(
            f"The same fields emit {in_kt(kg)} kt N₂O {in_year(submission)} ({in_kt(low)} to "
            f"{in_kt(high)} in 95 % of the draws), or {in_kt(kg * submission.choices.gwp.n2o)} kt "
            "CO₂-eq. That belongs under agricultural soils (3.D), and is in no other figure here."
        )


def _write_method(document: Document, submission: Submission) -> None:
    result = submission.result
    settings, model = settings_of(result), model_of(result)
    document.heading("Method", 2)
    document.paragraph(
        f"The method, which paddyflux calls {settings.model}, is "
        f"{_TIERS[model.tier] if model else 'a function written by the compiler'}.",
        "Its result is then corrected by measurements." if settings.is_corrected else "",
        *(model.method if model else ()),
    )
    document.paragraph(
        "The total is area × factors exactly, and the Monte Carlo draws give only its uncertainty."
        if settings.exact
        else f"The total is the mean of {settings.draws:,} Monte Carlo draws of the inputs.",
        f"The model's settings were {json.dumps(settings.model_settings, ensure_ascii=False)}."
        if model and model.tier == 3 and settings.model_settings
        else "",
    )
    if settings.calibration is not None:
        raw = whole_total(result, submission.year_index)["raw_emission"]
        document.paragraph(
            f"The model's own total of {in_kt(raw)} kt CH₄ was calibrated against measurements, "
            "and every other figure here is the calibrated one."
            if settings.is_corrected
            else "",
            *calibration_evidence(result, submission.year_index),
        )


def _write_inputs(document: Document, submission: Submission) -> None:
    result, notes = submission.result, submission.notes
    model, drawn, seasons = model_of(result), drawn_inputs(result), labels(result, "season")
    document.heading("Activity data", 2)
    document.paragraph(
        f"The area is harvested area, in {counted(result.sizes['region'], 'region')} and "
        f"{counted(len(seasons), 'season')} ({', '.join(seasons)}).",
        f"A season that crosses New Year counts in the year of its {notes.year_of}.",
        *(
            f"{input_label(name)} was missing on {number(ha)} ha a year, and was filled by a rule."
            for name, ha in notes.filled_ha.items()
            if ha and is_read(model, name)
        ),
        *(
            f"{number(ha)} ha a year were left out: {why}."
            for why, ha in notes.excluded_ha.items()
            if ha
        ),
    )

    def uncertainty(name: str) -> str:
        if name not in drawn:
            return "Only its mean is used" if name in notes.groups else "Taken as exact"
        return (
            f"Drawn; one error for each {notes.groups[name]}" if name in notes.groups else "Drawn"
        )

    also_read = [*drawn, *(["nitrogen"] if "draw_n2o" in result else [])]
    used = [name for name in notes.sources if name in also_read or is_read(model, name)]
    rows = [[input_label(name), _source(notes, name), uncertainty(name)] for name in used]
    if rows:
        widths = {"Input": 1.1, "Source": 3.4, "Uncertainty": 1.3}
        document.table("The inputs that the method reads", widths, rows)


def _source(notes: Notes, name: str) -> str:
    default = f". A default: {notes.defaults[name]}" if name in notes.defaults else ""
    return notes.sources[name] + default


def _write_factors(document: Document, submission: Submission, strata: pd.DataFrame) -> None:
    rows = []
    for name, column in FACTORS.items():
        used = strata[strata[f"{name}_kind"] != "none"]
        for source, of_source in used.groupby(f"{name}_source", sort=False):
            values = of_source[name].round(6)
            is_listed = name in _APPLIES_BY and values.nunique() <= _MOST_VALUES
            for _, alike in of_source.groupby(values if is_listed else 0 * values):
                ends = dict.fromkeys(f"{end:.4g}" for end in (alike[name].min(), alike[name].max()))
                where = _where(alike, strata, _APPLIES_BY.get(name, ()))
                rows.append([column.heading, " to ".join(ends), where, str(source)])
    if settings_of(submission.result).is_corrected:
        factors = strata["calibration"][strata["emission_kg"] != 0]
        ends = dict.fromkeys(f"{end:.4g}" for end in (factors.min(), factors.max()))
        where = _where(strata, strata, ())
        rows.insert(0, ["Calibration factor", " to ".join(ends), where, "Measured seasons"])
    caption = f"The factors used {in_year(submission)}"
    if len(rows) > _MOST_FACTORS:
        caption += f": the first {_MOST_FACTORS} of {len(rows):,}, which are all in the workbook"
    widths = {"Factor": 1.5, "Value": 0.9, "Applied to": 2.6, "Source": 2}
    document.table(caption, widths, rows[:_MOST_FACTORS], numbers=(1,))
    if (scaled := strata[strata["note"] != ""]).size:
        document.paragraph(
            f"On {number(scaled['area_ha'].sum())} ha, a factor of the country's own is multiplied "
            "by default scaling factors. That is right only if it was measured on continuously "
            "flooded fields without amendments."
        )


def _where(some: pd.DataFrame, strata: pd.DataFrame, columns: tuple[str, ...]) -> str:
    """Their area, and the names that set them apart from the other strata."""
    parts = [f"{number(some['area_ha'].sum())} ha"]
    for column in columns:
        names = some[column].unique().tolist()
        is_class = column.endswith("_class")
        if len(names) < strata[column].nunique() or len(columns) == 1:
            parts.append(some_of([name.replace("_", " ") if is_class else name for name in names]))
    return ". ".join(parts)


def _write_fluxes(document: Document, submission: Submission, strata: pd.DataFrame) -> None:
    sums = strata.groupby(["season", "water_class"], sort=False)[["area_ha", "emission_kg"]].sum()
    rows = [
        [season, water.replace("_", " "), number(ha), number(kg / ha, 1)]
        for season, water, ha, kg in sums.reset_index().itertuples(index=False)
    ]
    document.table(
        f"The mean seasonal factors that result {in_year(submission)}",
        {"Season": 1, "Water regime": 2, "Area, ha": 1, "kg CH₄/ha": 1},
        rows,
        numbers=(2, 3),
    )
