"""The documentation box of table 3.C, which both of its layouts have."""

from dataclasses import dataclass

from paddyflux.analyses.submission.choices import KG_PER_KT, Submission
from paddyflux.analyses.submission.table_3c import Row, table_3c, unused_keys
from paddyflux.core.provenance import describe_marks
from paddyflux.core.submission import NOTATION_KEYS
from paddyflux.results.schema import settings_of
from paddyflux.results.totals import provenance, whole_total, year_label
from paddyflux.results.wording import caveats

_STANDING_NOTES = (
    "Harvested area counts each crop of the year. Amendments are the dry matter of manure and "
    "crop residue that the model counts as added. The IPCC methods and the model empirical leave "
    "out roots, and the other models include them.",
    "Where the water regime is drawn, a category's area and emission are expected values.",
    " ".join(f"{key}: {meaning}." for key, meaning in NOTATION_KEYS.items()),
    "This is laid out as table 3.C, but is not the UNFCCC's own workbook.",
)


@dataclass(frozen=True)
class YearTable:
    year: int | None
    rows: list[Row]
    notes: list[str]


def year_table(submission: Submission, year_index: int) -> YearTable:
    result, keys = submission.result, submission.choices.notation_keys
    rows, of_rows = table_3c(result, year_index, keys)
    kt = {name: kg / KG_PER_KT for name, kg in whole_total(result, year_index).items()}
    notes = [f"The 95 % interval of the total is {kt['low']:,.3f} to {kt['high']:,.3f} kt CH₄."]
    if settings_of(result).is_corrected:
        notes.append(
            f"Emissions are calibrated; the model's own total is {kt['raw_emission']:,.3f} kt "
            f"CH₄. {provenance(result)['calibration']}"
        )
    notes += [*caveats(result), *describe_marks(submission.marks(year_index)), *of_rows]
    unused = unused_keys([rows], keys)
    if used := [code for code in keys if code not in unused]:
        chosen = ", ".join(f"{code} {keys[code]}" for code in used)
        notes.append(f"Notation keys that the compiler set, where there is no figure: {chosen}.")
    return YearTable(year_label(result, year_index), rows, [*notes, *_STANDING_NOTES])
