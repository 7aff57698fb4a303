"""Single fields as rows, with what a table said and did not say about them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.quantities import RESIDUE_POOLS, WEATHER
from paddyflux.core.rows import Rows
from paddyflux.engine.recipe_settings import split_calibration
from paddyflux.errors import InputError
from paddyflux.models.base import Model
from paddyflux.models.coverage import IrrigatedModel
from paddyflux.models.registry import ModelChoice, create_model, model_name
from paddyflux.preparation.cases.columns import ALIASES, CaseColumns
from paddyflux.readers.table import Table
from paddyflux.uncertainty.calibration_file import CalibrationSource, settings_under

_RESIDUE = {"residue", *RESIDUE_POOLS}


@dataclass(frozen=True)
class CaseRows(Rows):
    """Rows that know their place in the table."""

    table: Table | None = None

    def place(self, row: int) -> str:
        return self.table.where(int(self["cell_index"][row])) if self.table else super().place(row)


@dataclass(frozen=True)
class Cases:
    rows: Rows
    columns: CaseColumns
    names: list[str]
    water: list[str]
    experiments: list[str]
    measured: Doubles  # kg CH₄ ha⁻¹, or NaN
    window: Doubles  # (cases, 2): the first and last day measured, from 0 at transplanting, or NaN
    lacking: dict[str, NDArray[np.bool_]]  # by input that is left out of `rows`: who lacks it

    def settings(self, choice: ModelChoice) -> tuple[dict[str, Any], Any]:
        """A model's settings from the mapping and the store, and the calibration that they name."""
        written = self.rows.notes.model_settings.get(model_name(choice), {})
        return split_calibration(written, "The model's settings")

    def model(self, choice: ModelChoice, calibration: CalibrationSource = None) -> Model:
        """The model with its settings, over a calibration's, if the cases have what it needs."""
        model = create_model(choice, settings_under(calibration, choice, self.settings(choice)[0]))
        in_part = {name for name, lacks in self.lacking.items() if not lacks.all()}
        # A function is tried with these too, or it would take its default for them unseen.
        numbers = self.columns.numbers
        stand_ins = {
            name: np.full(len(self.rows), np.nanmean(numbers[name]))
            for name in in_part & numbers.keys() - WEATHER.keys()
        }
        model = model.tried_on(self.rows.changed(stand_ins))
        for name in (*model.needs, *(name for name in model.inputs if name in in_part)):
            if name not in self.rows:
                raise self._lacks(name, model)
        return model

    def assumed_for(self, *models: Model) -> list[str]:
        """What was assumed about the table, but for inputs that none of the models reads."""
        read = {None, "measured", "transplant_day", "season_days"}
        for model in models:
            read |= model.reads(self.rows)
        if read & {"residue", "straw_returned"}:
            read |= {"straw", "straw_days", "organic_matter_easy", "organic_matter_structural"}
        # The rule's residue counts only for a model that takes it whole.
        if not any(_RESIDUE & {*model.needs, *model.inputs} for model in models):
            read.discard("residue")
        return list(dict.fromkeys(line.text for line in self.columns.assumed if line.about in read))

    def assumed_by(self, model: Model) -> list[str]:
        """The model's own assumptions, and what it makes of columns that it cannot use in full."""
        lines = list(model.assumptions)
        if isinstance(model, IrrigatedModel):
            lines += model.borrowed.measured_in(self.rows)
        has_dates = self.rows.has_own_schedule().any()
        if has_dates and "water_pattern" in model.inputs and not model.dated_water:
            lines.append("Dated water stages count as the IPCC class that they amount to.")
        takes_residue = _RESIDUE & {*model.needs, *model.inputs}
        if self.columns.table.has("organic_matter_easy") and not takes_residue:
            lines.append("OMN and OMS do not say what was added: give straw and organic_matter.")
        return lines

    def _lacks(self, name: str, model: Model) -> InputError:
        table = self.columns.table
        lacking = self.lacking.get(name, np.ones(1, bool))
        if table.has(name):
            return InputError(
                f"{table.where(int(lacking.argmax()), name)}: {model.name} needs {name}, which is "
                "empty here. Fill it in, or assume a value with a mapping's [[fill]]."
            )
        where = table.source if lacking.all() else table.where(int(lacking.argmax()))
        return InputError(f"{where}: {model.name} needs {name}. {_remedy(name)}")


def _remedy(name: str) -> str:
    if name in WEATHER:
        return "Pass `weather=` that has it on every day of the season."
    if name in _RESIDUE:
        return "Give yield, from which it is estimated, or OMN and OMS."
    if name == "water_pattern":
        return "Give water_pattern (or WaterRegime), or dated water_stages."
    also = f" (or {ALIASES[name][0]})" if ALIASES.get(name) else ""
    return (
        f"Give it in a column {name}{also}, assume a value with a mapping's [[fill]], or take it "
        "from an inventory that has it with `inputs=`."
    )
